import { SUMS } from "../ledger/rollups/tables.ts";
import type { Queryable } from "../platform/postgres/database.ts";
import type { Measures, TotalsRow } from "./answers.ts";
import { type GroupField, isTimeField } from "./fields.ts";
import { measuresOf } from "./measures.ts";
import { replanning } from "./overflows.ts";
import { pageWithTotal } from "./page.ts";
import { since } from "./retention.ts";
import { narrowed, type Selection } from "./selection.ts";
import { groupColumns, groupOf, prepareGroups, type Sums, sumsBy } from "./sums.ts";

export const ORDERS = ["desc", "asc"] as const;
export type Order = (typeof ORDERS)[number];

const SORT_SQL = { cost: "cost_usd", tokens: "prompt_tokens + completion_tokens", calls: "calls", group: null };
export type GroupSort = keyof typeof SORT_SQL;
export const GROUP_SORTS = Object.keys(SORT_SQL) as [GroupSort, ...GroupSort[]];

export interface Grouping {
  readonly groupBy: readonly GroupField[];
  /** Unless given, by time if the groups have one, and then the dearest first. */
  readonly sort?: GroupSort | undefined;
  readonly order?: Order | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

export interface Totals {
  readonly rows: TotalsRow[];
  /** Of all the groups, on this page or not. */
  readonly total: Measures;
  readonly groups: number;
  readonly archivedBefore: Date | null;
}

export const PAGE_GROUPS_MAX = 10_000;

export function orderSql({ groupBy, sort, order }: Grouping): string {
  const columns = groupColumns(groupBy);
  if (sort === "group") return columns.map((column) => `${column} ${order ?? "asc"} nulls last`).join(", ") || "calls";
  if (sort) return [`${SORT_SQL[sort]} ${order ?? "desc"}`, ...columns].join(", ");
  const times = columns.filter((_, index) => isTimeField(groupBy[index] ?? ""));
  if (times.length === 0) return orderSql({ groupBy, sort: "cost", order });
  return [...times.map((column) => `${column} ${order ?? "asc"}`), "cost_usd desc", ...columns].join(", ");
}

export const totalsRowOf = (groupBy: readonly GroupField[], row: Readonly<Record<string, unknown>>): TotalsRow => ({
  ...groupOf(groupBy, row),
  ...measuresOf(row as Sums),
});

async function totalsInOnePass(db: Queryable, selection: Selection, grouping: Grouping): Promise<Totals> {
  const { groupBy, limit = PAGE_GROUPS_MAX, offset = 0 } = grouping;
  const paging = { groupBy, orderBy: orderSql(grouping), limit, offset };
  const { page, total, groups, archivedBefore } = await pageWithTotal(db, selection, SUMS, paging);
  return {
    rows: page.map((row) => totalsRowOf(groupBy, row)),
    total: measuresOf(total),
    groups,
    archivedBefore,
  };
}

/** Picks a page of users by the one figure that ranks them. Null if it holds them all, or none. */
async function topUsers(db: Queryable, asked: Selection, grouping: Grouping): Promise<Totals | null> {
  const { groupBy, limit, offset = 0 } = grouping;
  const sums = grouping.sort === "tokens" ? (["prompt_tokens", "completion_tokens"] as const) : (["cost_usd"] as const);
  const { sql, parameters, archivedBefore } = await prepareGroups(db, asked, groupBy, sums);
  const ranked = await db.query<{ groups: number }>(
    `select *, count(*) over () as groups from (${sql}) as grouped order by ${orderSql(grouping)}
     limit ${parameters.add(limit, "bigint")} offset ${parameters.add(offset, "bigint")}`,
    parameters.values,
  );
  const groups = ranked.rows[0]?.groups ?? 0;
  if (groups === ranked.rows.length) return null;
  const selection = archivedBefore ? since(asked, archivedBefore) : asked;
  const page = ranked.rows.map((row) => groupOf(groupBy, row));
  const theirs = narrowed(selection, { field: "user_id", values: page.map((group) => group.user_id ?? null) });
  const keyOf = (group: Partial<Record<GroupField, string | null>>): string =>
    JSON.stringify(groupBy.map((field) => group[field]));
  const found = new Map((await sumsBy(db, theirs, groupBy, SUMS)).rows.map((row) => [keyOf(row.group), row.sums]));
  const rows = page.flatMap((group) => {
    const measured = found.get(keyOf(group));
    return measured ? [{ ...group, ...measuresOf(measured) }] : [];
  });
  const { total } = await totalsInOnePass(db, selection, { groupBy: [] });
  return { rows, total, groups, archivedBefore };
}

const TOP_USERS_MAX = 200;

/** One page of groups with every measure, and the total that all the groups add up to. */
export async function totalsBy(db: Queryable, selection: Selection, grouping: Grouping): Promise<Totals> {
  const { groupBy, limit = PAGE_GROUPS_MAX } = grouping;
  // Adding up every measure for 10,000 users to show ten of them takes several times as long as ranking them first.
  const ranksUsers =
    limit <= TOP_USERS_MAX &&
    groupBy.includes("user_id") &&
    groupBy.every((field) => field === "user_id" || field === "tenant_id");
  return replanning(
    async () =>
      (ranksUsers ? await topUsers(db, selection, grouping) : null) ?? totalsInOnePass(db, selection, grouping),
  );
}
