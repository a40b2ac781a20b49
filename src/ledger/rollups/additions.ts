// The statements that sum calls, and add the sums to rollups.

import type { Queryable, Transaction } from "../../platform/postgres/database.ts";
import { keptDimension, OVERFLOWED_FIELDS_SQL } from "./overflow.ts";
import { bucketSql, type Rollup, SHARED_ROLLUPS, SUMS, sumOfCalls } from "./tables.ts";

export type Shape = Pick<Rollup, "bucketMs" | "dimensions">;

/** What decides which totals a call belongs in. It stands still while the fold is held. */
export interface RollupTerms {
  readonly overflowed: readonly string[];
  /** Deferred totals hold the calls before this. */
  readonly countedUntil: Date | null;
  /** The totals of archived calls have no rows to be compared with, or made from. */
  readonly horizon: Date | null;
}

export async function rollupTerms(db: Queryable): Promise<RollupTerms> {
  const { rows } = await db.query<RollupTerms>(
    `select ${OVERFLOWED_FIELDS_SQL} as overflowed, counted_until as "countedUntil", horizon from rollup_progress, retention`,
  );
  if (!rows[0]) throw new Error("The table rollup_progress or retention has lost its row.");
  return rows[0];
}

export const columnsOf = ({ dimensions }: Shape): string => ["bucket", ...dimensions, ...SUMS].join(", ");
const groupsOf = ({ dimensions }: Shape): string => [0, ...dimensions].map((_, index) => index + 1).join(", ");

/** Totals of rows of `calls`, or with `signed` of the journal, in the columns of a rollup. */
export const totalsOfCalls = (shape: Shape, { overflowed }: RollupTerms, rows: string, signed = false): string => `
  select ${bucketSql("called_at", shape.bucketMs)} as bucket,
    ${shape.dimensions.map((dimension) => `${keptDimension(dimension, overflowed)} as ${dimension}`).join(", ")},
    ${SUMS.map((sum) => `${sumOfCalls(sum, signed)} as ${sum}`).join(", ")}
  from ${rows} group by ${groupsOf(shape)}`;

/** Totals of finer totals. */
export const totalsOfTotals = (shape: Shape, rows: string): string => `
  select ${bucketSql("bucket", shape.bucketMs)} as bucket, ${shape.dimensions.join(", ")},
    ${SUMS.map((sum) => `sum(${sum}) as ${sum}`).join(", ")}
  from ${rows} group by ${groupsOf(shape)}`;

export const negated = (shape: Shape, totals: string): string =>
  `select bucket, ${shape.dimensions.join(", ")}, ${SUMS.map((sum) => `-${sum} as ${sum}`).join(", ")}
   from (${totals}) as totals`;

/** What one statement adds. */
export interface Additions {
  readonly totals: readonly (readonly [Rollup, string])[];
  /** Common table expressions that the totals read. */
  readonly shared: readonly string[];
}

const FINEST: Shape = {
  bucketMs: Math.min(...SHARED_ROLLUPS.map((rollup) => rollup.bucketMs)),
  dimensions: [...new Set(SHARED_ROLLUPS.flatMap((rollup) => rollup.dimensions))],
};

const followsFromFinest = ({ dimensions }: Shape): boolean =>
  dimensions.every((dimension) => FINEST.dimensions.includes(dimension));

/** The calls are not read once for each table: most rollups follow from one small set of totals. */
export const additionsTo = (rollups: readonly Rollup[], totalsOf: (shape: Shape) => string): Additions => ({
  totals: rollups.map((rollup) => [
    rollup,
    followsFromFinest(rollup) ? totalsOfTotals(rollup, "finest") : totalsOf(rollup),
  ]),
  shared: [`finest as materialized (${totalsOf(FINEST)})`],
});

// The text of a row tells null from empty and quotes its members, so different groups never share a key. Only a row
// that was inserted, and not updated, has no `xmax`.
const upsertSql = (rollup: Rollup, totals: string): string => `
  insert into ${rollup.table} as kept (key, ${columnsOf(rollup)})
  select sha256(textsend(row(${rollup.dimensions.join(", ")})::text)), ${columnsOf(rollup)} from (${totals}) as totals
  on conflict (bucket, key) do update set ${SUMS.map((sum) => `${sum} = kept.${sum} + excluded.${sum}`).join(", ")}
  returning bucket, key, calls, tenant_id, kept.xmax = 0 as is_new`;

/** What adding did to one table. */
export interface Added {
  readonly name: string;
  readonly earliest: Date | null;
  /** The groups that were left with no calls. */
  readonly buckets: Date[] | null;
  readonly keys: string[] | null;
}

/** Adds totals to rollups in one statement, and notes the rows that are new in `rollup_growth`. */
export async function add(tx: Transaction, { totals, shared }: Additions, values: unknown[]): Promise<Added[]> {
  const steps = [...shared, ...totals.map(([rollup, sql]) => `${rollup.table}_added as (${upsertSql(rollup, sql)})`)];
  const watched = totals.flatMap(([{ table, isWatched }]) => (isWatched ? `select * from ${table}_added` : []));
  if (watched.length > 0) {
    steps.push(`grown as (
      insert into rollup_growth as kept (day, tenant_id, new_rows)
      select bucket, tenant_id, count(*) from (${watched.join(" union all ")}) as added where is_new group by 1, 2
      on conflict (day, tenant_id) do update set new_rows = kept.new_rows + excluded.new_rows)`);
  }
  const outcomes = totals.map(
    ([{ table }]) => `
      select '${table}' as name, min(bucket) as earliest, array_agg(bucket) filter (where calls = 0) as buckets,
        array_agg(encode(key, 'hex')) filter (where calls = 0) as keys
      from ${table}_added`,
  );
  const { rows } = await tx.query<Added>(`with ${steps.join(", ")} ${outcomes.join(" union all ")}`, values);
  // A statement cannot delete a row that it has just updated.
  for (const { name, buckets, keys } of rows) {
    if (!buckets) continue;
    await tx.query(
      `delete from ${name} as kept using unnest($1::timestamptz[], $2::text[]) as emptied (bucket, key)
       where kept.bucket = emptied.bucket and kept.key = decode(emptied.key, 'hex')`,
      [buckets, keys],
    );
  }
  return rows;
}
