// Users and tags have totals of their own, which do not say in which service or feature the money was spent. So those
// totals find the few values that moved, and only their calls are read, to take them out of the owners' rows.

import { HAS_MANY_VALUES } from "../../../ledger/rollups/tag-totals.ts";
import type { Picodollars } from "../../../platform/money.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { type Field, isTag, TAG_PREFIX } from "../../../query/fields.ts";
import { replanning } from "../../../query/overflows.ts";
import { type Filter, narrowed } from "../../../query/selection.ts";
import { rankChanges } from "../changes.ts";
import { type Comparison, SIDES, type Side, sideOf } from "../periods.ts";
import { MOVERS_PER_FIELD_MAX, type Mover, moveOf } from "../split/contributors.ts";
import { abs, bySize } from "../split/usage.ts";
import { CALLS_READ_MAX, hasTotals, isArchived, type Row, rowsBy } from "./source.ts";

const TAGS_MAX = 16;
const FIELDS_TAKEN_OUT_MAX = 4;
const UNFOLDED_ROWS_MAX = 50_000;

export interface Customers extends Record<Side, Row[]> {
  /** The users and tag values whose cost changed most. */
  readonly movers: readonly Mover[];
  /** The values whose calls are in the rows. No call is in two rows. */
  readonly takenOut: readonly Filter[];
  /** Those that moved much, and whose calls could not be read. */
  readonly mingled: readonly Mover[];
  /** The fields that were not looked at. */
  readonly skipped: readonly Field[];
}

/** The tags in use, and whether each has more values than totals are kept for. */
async function tagsOf(db: Queryable, tenantId: string | null): Promise<{ field: Field; hasMany: boolean }[]> {
  const theirs = "($1::text is null or tenant_id = $1)";
  // A tag that has only just been sent or mapped is not among the totals' keys yet.
  const { rows } = await db.query<{ tag: string; has_many: boolean }>(
    `select tag, bool_or(has_many) as has_many from (
       select tag, ${HAS_MANY_VALUES} as has_many from tag_keys where ${theirs}
       union all select tag, false from tag_gaps where tag <> '' and (tenant_id = '' or ${theirs})
       union all select jsonb_object_keys(tags), false
       from (select tags from unfolded where tags is not null and ${theirs} limit ${UNFOLDED_ROWS_MAX}) as latest
     ) as tags group by tag order by tag`,
    [tenantId],
  );
  return rows.map(({ tag, has_many }) => ({ field: `${TAG_PREFIX}${tag}`, hasMany: has_many }));
}

type Counted = Mover & { readonly calls: number };

/** Null if that would take reading too many calls, or archived ones. */
async function moversOf(db: Queryable, comparison: Comparison, field: Field, calls: number): Promise<Counted[] | null> {
  for (const side of calls > CALLS_READ_MAX ? SIDES : []) {
    if (!(await hasTotals(db, sideOf(comparison, side), [field]))) return null;
  }
  try {
    const ranking = { sort: "size", limit: MOVERS_PER_FIELD_MAX + 1 } as const;
    const { page } = await replanning(() => rankChanges(db, comparison, field, ["calls", "cost_usd"], ranking));
    return page
      .flatMap(({ g0: value, against_cost_usd: beforeUsd, cost_usd: afterUsd, ...row }) =>
        value === null ? [] : { field, value, beforeUsd, afterUsd, calls: row.calls + row.against_calls },
      )
      .slice(0, MOVERS_PER_FIELD_MAX);
  } catch (error) {
    if (isArchived(error)) return null;
    throw error;
  }
}

/** Reads the calls of each filter that the ones before it left, by the owners and by the filters still to come. */
async function readRows(db: Queryable, comparison: Comparison, fields: readonly Field[], wanted: readonly Filter[]) {
  const found = { before: [] as Row[], after: [] as Row[], takenOut: [] as Filter[] };
  for (const [place, filter] of wanted.entries()) {
    const filters = [filter, ...found.takenOut.map((done) => ({ ...done, negated: true }))];
    const groupBy = [...fields, ...wanted.slice(place).map(({ field }) => field)];
    const before = await rowsBy(db, narrowed(sideOf(comparison, "before"), ...filters), groupBy);
    const after = before && (await rowsBy(db, narrowed(sideOf(comparison, "after"), ...filters), groupBy));
    if (!before || !after) continue;
    found.before.push(...before);
    found.after.push(...after);
    found.takenOut.push(filter);
  }
  return found;
}

/** `calls` is how many are selected in the two periods. A value that moved by less than `leastUsd` is left in. */
export async function readCustomers(
  db: Queryable,
  comparison: Comparison,
  { fields, calls, leastUsd }: { fields: readonly Field[]; calls: number; leastUsd: Picodollars },
): Promise<Customers> {
  const tags = await tagsOf(db, comparison.selection.tenantId);
  const looked: Field[] = ["user_id", ...tags.flatMap((tag) => (tag.hasMany ? [] : tag.field)).slice(0, TAGS_MAX)];
  const ranked = await Promise.all(looked.map((field) => moversOf(db, comparison, field, calls)));
  const movers = ranked.flatMap((some) => some ?? []).sort((a, b) => bySize(moveOf(a), moveOf(b)));
  const large = movers.filter((mover) => abs(moveOf(mover)) > leastUsd);

  // A user's calls have an index. Finding a tag's takes a pass over both periods.
  let room = CALLS_READ_MAX;
  const affordable = large.filter((mover) => {
    const fits = calls <= CALLS_READ_MAX || (!isTag(mover.field) && mover.calls <= room);
    if (fits) room -= mover.calls;
    return fits;
  });
  const wanted = [...new Set(affordable.map(({ field }) => field))]
    .slice(0, FIELDS_TAKEN_OUT_MAX)
    .sort((a, b) => Number(isTag(a)) - Number(isTag(b)))
    .map((field) => ({ field, values: affordable.flatMap((mover) => (mover.field === field ? mover.value : [])) }));
  const rows = await readRows(db, comparison, fields, wanted);
  const known = ["user_id" as const, ...tags.map(({ field }) => field)];
  return {
    ...rows,
    movers: movers.map(({ calls: _, ...mover }) => mover),
    mingled: large.filter(
      ({ field, value }) => !rows.takenOut.some((filter) => filter.field === field && filter.values.includes(value)),
    ),
    skipped: known.filter((field) => !ranked[looked.indexOf(field)]),
  };
}
