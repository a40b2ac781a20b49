// Totals by tag. Only calls that have a tag add to them: a report finds the rest by taking these from the totals by
// model. So a new tag needs no set-up, and a call without tags costs nothing.

import pg from "pg";
import { DAY_MS } from "../../platform/calendar.ts";
import type { Queryable, Transaction } from "../../platform/postgres/database.ts";
import { mappedTagKeys, mappedTagSql } from "../mappings/tags.ts";
import { keptDimension, OVERFLOWED_FIELDS_SQL } from "./overflow.ts";
import { bucketSql, SUMS, sumOfCalls } from "./tables.ts";

/** A tenant's tag with more values than this has no totals, and neither have its tags beyond this many. */
export const TAG_VALUES_MAX = 1_000;
export const TAG_KEYS_MAX = 64;

/** What totals by tag can also be filtered and grouped by. The totals by model must have each of these. */
export const TAG_DIMENSIONS: readonly string[] = ["tenant_id", "provider", "model"];

export const TAG_GROUP = `bucket, tag, value, ${TAG_DIMENSIONS.join(", ")}`;
export const TAG_COLUMNS = `${TAG_GROUP}, ${SUMS.join(", ")}`;

export const HAS_MANY_VALUES = `value_count > ${TAG_VALUES_MAX}`;
export const HORIZON = "(select coalesce(horizon, '-infinity') from retention)";

const literal = pg.escapeLiteral;

export interface TagTerms {
  readonly timeZone: string;
  readonly mapped: readonly string[];
  readonly overflowed: readonly string[];
  /** The only tags that are wanted, or null for all. */
  readonly only: readonly string[] | null;
}

export async function tagTerms(db: Queryable, only: readonly string[] | null = null): Promise<TagTerms> {
  const { rows } = await db.query<{ time_zone: string | null; overflowed: string[] }>(
    `select time_zone, ${OVERFLOWED_FIELDS_SQL} as overflowed from tag_settings`,
  );
  const mapped = (await mappedTagKeys(db)).filter((tag) => only?.includes(tag) ?? true);
  return { timeZone: rows[0]?.time_zone ?? "UTC", mapped, overflowed: rows[0]?.overflowed ?? [], only };
}

/** Totals, in `TAG_COLUMNS`, of the rows of `calls` or of the journal that meet a condition. */
export function tagTotalsSql(terms: TagTerms, table: "calls" | "journal" | "unfolded", condition: string): string {
  const { timeZone, mapped, overflowed, only } = terms;
  const dimensions = TAG_DIMENSIONS.map((name) => `${keptDimension(name, overflowed)} as ${name}`);
  const day = bucketSql("called_at", DAY_MS);
  const bucket = timeZone === "UTC" ? day : `greatest(${day}, date_trunc('day', called_at, ${literal(timeZone)}))`;
  const totals = (tag: string, value: string, from: string, wanted: string): string => `
    select * from (
      select ${bucket} as bucket, ${tag} collate "C" as tag, ${value} collate "C" as value, ${dimensions.join(", ")},
        ${SUMS.map((sum) => `${sumOfCalls(sum, table !== "calls")} as ${sum}`).join(", ")}
      from ${from}
      where ${condition} and ${wanted}
        and (tenant_id, ${tag}) not in (select tenant_id, tag from tag_keys where ${HAS_MANY_VALUES})
      group by 1, 2, 3, ${dimensions.map((_, index) => index + 4).join(", ")} offset 0) as totals
    where value is not null`;
  const own = `tags is not null${only ? ` and own.key in (${only.map(literal).join(", ")})` : ""}`;
  return [
    totals("own.key", "own.value", `${table}, jsonb_each_text(tags) as own`, own),
    ...mapped.map(literal).map((tag) => totals(`${tag}::text`, mappedTagSql(tag), table, `tags ->> ${tag} is null`)),
  ].join(" union all ");
}

export const negatedTagTotals = (totals: string): string =>
  `select ${TAG_GROUP}, ${SUMS.map((sum) => `-${sum} as ${sum}`).join(", ")} from (${totals}) as totals`;

export const summedTagTotals = (totals: string): string =>
  `select ${TAG_GROUP}, ${SUMS.map((sum) => `sum(${sum}) as ${sum}`).join(", ")} from (${totals}) as totals
   group by ${TAG_GROUP} having ${SUMS.map((sum) => `sum(${sum}) <> 0`).join(" or ")}`;

/** Adds totals to those that are kept, notes new tags and values, and leaves out what is beyond the limits. */
export async function addTagTotals(tx: Transaction, totals: string, values: unknown[]): Promise<void> {
  const { rows } = await tx.query<{ tag: string; bucket: Date; key: string }>(
    `with changes as materialized (${summedTagTotals(totals)}),
     seen as materialized (select tenant_id, tag, value from changes group by 1, 2, 3),
     admitted as materialized (
       select * from (
         select tenant_id, tag, in_use, k.tag is not null as is_known,
           row_number() over (partition by tenant_id, k.tag is null order by tag) as place
         from (select tenant_id, tag, count(*) as in_use from seen group by 1, 2) as tags
         left join tag_keys k using (tenant_id, tag)) as tags
       where is_known or place + (select count(*) from tag_keys k where k.tenant_id = tags.tenant_id) <= ${TAG_KEYS_MAX}),
     few as materialized (select tenant_id, tag from admitted where in_use <= ${TAG_VALUES_MAX}),
     new_values as (
       insert into tag_values select * from seen where (tenant_id, tag) in (select * from few)
       on conflict do nothing returning tenant_id, tag),
     counted as (
       insert into tag_keys as k (tenant_id, tag, value_count, kept_before)
       select *, ${HORIZON} from (
         select tenant_id, tag, count(*) from new_values group by 1, 2
         union all select tenant_id, tag, in_use from admitted where in_use > ${TAG_VALUES_MAX}) as counts
       on conflict (tenant_id, tag) do update
         set value_count = k.value_count + excluded.value_count, kept_before = excluded.kept_before, changed_at = now()),
     added as (
       insert into rollup_tags as kept (key, ${TAG_COLUMNS})
       select sha256(textsend(row(value, ${TAG_DIMENSIONS.join(", ")})::text)), ${TAG_COLUMNS} from changes
       where (tenant_id, tag) in (select * from few)
       on conflict (tag, bucket, key) do update set ${SUMS.map((sum) => `${sum} = kept.${sum} + excluded.${sum}`).join(", ")}
       returning tag, bucket, key, calls)
     select tag, bucket, key from added where calls = 0`,
    values,
  );
  if (rows.length === 0) return;
  // A statement cannot delete a row that it has just updated.
  await tx.query(
    `delete from rollup_tags as kept using unnest($1::text[], $2::timestamptz[], $3::text[]) as emptied (tag, bucket, key)
     where kept.tag = emptied.tag and kept.bucket = emptied.bucket and kept.key = decode(emptied.key, 'hex')`,
    [rows.map(({ tag }) => tag), rows.map(({ bucket }) => bucket), rows.map(({ key }) => key)],
  );
}
