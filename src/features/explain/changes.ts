import { SUMS, type Sum } from "../../ledger/rollups/tables.ts";
import { leftOutCalls } from "../../model/unpriced.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Field } from "../../query/fields.ts";
import { measuresOf } from "../../query/measures.ts";
import { replanning } from "../../query/overflows.ts";
import { prepareGroups, type Sums, sumAgain } from "../../query/sums.ts";
import type { Order } from "../../query/totals.ts";
import type { Changes } from "./answers.ts";
import { type Comparison, sideOf } from "./periods.ts";

const SORT_SQL = {
  size: "abs(cost_usd - against_cost_usd)",
  change: "cost_usd - against_cost_usd",
  against: "against_cost_usd",
  cost: "cost_usd",
  tokens: "prompt_tokens + completion_tokens",
  calls: "calls",
  group: "g0",
};
export type ChangeSort = keyof typeof SORT_SQL;
export const CHANGE_SORTS = Object.keys(SORT_SQL) as [ChangeSort, ...ChangeSort[]];

export interface Ranking {
  readonly sort: ChangeSort;
  readonly order?: Order | undefined;
  readonly limit: number;
  readonly offset?: number;
}

const EARLIER_SUMS = ["calls", "unpriced_calls", "failed_calls", "missing_usage_calls", "cost_usd"] as const;

type Row<Name extends Sum> = Sums<Name> & { readonly g0: string | null; readonly groups: number } & {
  readonly [sum in (typeof EARLIER_SUMS)[number] as `against_${sum}`]: Sums[sum];
};

/** The total, then one page of the values that have calls in either period, with the later period's sums. */
export async function rankChanges<Name extends Sum>(
  db: Queryable,
  comparison: Comparison,
  field: Field,
  sums: readonly Name[],
  { sort, order = sort === "group" ? "asc" : "desc", limit, offset = 0 }: Ranking,
): Promise<{ total: Row<Name>; page: Row<Name>[] }> {
  const later = await prepareGroups(db, sideOf(comparison, "after"), [field], sums);
  const earlier = await prepareGroups(db, sideOf(comparison, "before"), [field], EARLIER_SUMS);
  // Each statement numbers its values from 1, and holds no text that a person typed.
  const taken = later.parameters.values.length;
  const earlierSql = earlier.sql.replace(/\$(\d+)/g, (_, place) => `$${Number(place) + taken}`);
  const { parameters } = later;
  parameters.values.push(...earlier.parameters.values);
  const against = EARLIER_SUMS.map((sum) => `against_${sum}`);
  const summed = [
    ...sums.map((sum) => `${sumAgain(sum)} as ${sum}`),
    ...EARLIER_SUMS.map((sum) => `${sumAgain(sum).replace(sum, `against_${sum}`)} as against_${sum}`),
  ].join(", ");
  const zeros = (names: readonly string[]): string => names.map((name) => `0 as ${name}`).join(", ");
  const orderSql = `${SORT_SQL[sort]} ${order} nulls last, g0`;
  const { rows } = await db.query<Row<Name>>(
    `with grouped as materialized (
       select g0, ${summed} from (
         select g0, ${sums.join(", ")}, ${zeros(against)} from (${later.sql}) as later
         union all select g0, ${zeros(sums)}, ${EARLIER_SUMS.join(", ")} from (${earlierSql}) as earlier
       ) as periods group by g0)
     select * from (
       select count(*) as groups, null as g0, ${summed} from grouped
       union all
       (select null, * from grouped order by ${orderSql}
        limit ${parameters.add(limit, "bigint")} offset ${parameters.add(offset, "bigint")})
     ) as answer order by groups nulls last, ${orderSql}`,
    parameters.values,
  );
  const [total, ...page] = rows;
  if (!total) throw new Error("The statement of changes gave no total.");
  return { total, page };
}

function comparedOf(row: Row<Sum>): Changes["total"] {
  const measures = measuresOf(row);
  const earlier = {
    unpriced_calls: row.against_unpriced_calls,
    failed_calls: row.against_failed_calls,
    missing_usage_calls: row.against_missing_usage_calls,
  };
  const isUnpriced = row.against_calls > 0 && earlier.unpriced_calls === row.against_calls;
  return {
    ...measures,
    against_calls: row.against_calls,
    against_left_out_calls: leftOutCalls(earlier),
    against_cost_usd: isUnpriced ? null : row.against_cost_usd,
    change_usd: isUnpriced || measures.cost_usd === null ? null : row.cost_usd - row.against_cost_usd,
  };
}

/** A breakdown of the later period, beside the earlier one's cost. */
export async function changesBy(
  db: Queryable,
  comparison: Comparison,
  field: Field,
  ranking: Ranking,
): Promise<Pick<Changes, "rows" | "total"> & { groups: number }> {
  const { total, page } = await replanning(() => rankChanges(db, comparison, field, SUMS, ranking));
  return {
    rows: page.map((row) => ({ value: row.g0, ...comparedOf(row) })),
    total: comparedOf(total),
    groups: total.groups,
  };
}
