import type { Sum } from "../ledger/rollups/tables.ts";
import type { Queryable } from "../platform/postgres/database.ts";
import type { GroupField } from "./fields.ts";
import type { Selection } from "./selection.ts";
import { groupColumns, prepareGroups, type Sums, sumAgain } from "./sums.ts";

interface Paging {
  readonly groupBy: readonly GroupField[];
  /** The SQL of an `order by`, over the groups' columns and sums. */
  readonly orderBy: string;
  readonly limit: number;
  readonly offset: number;
}

/** One page of groups and the total of them all, from one statement, so that the two agree. */
export async function pageWithTotal<Name extends Sum>(
  db: Queryable,
  selection: Selection,
  sums: readonly Name[],
  { groupBy, orderBy, limit, offset }: Paging,
): Promise<{ page: Sums<Name>[]; total: Sums<Name>; groups: number; archivedBefore: Date | null }> {
  const { sql, parameters, archivedBefore } = await prepareGroups(db, selection, groupBy, sums);
  const columns = groupColumns(groupBy);
  const totals = [...columns.map((column) => `null as ${column}`), ...sums.map((sum) => `${sumAgain(sum)} as ${sum}`)];
  const { rows } = await db.query<Sums<Name> & { groups: number | null }>(
    `with grouped as materialized (${sql})
     select * from (
       select count(*) as groups, ${totals.join(", ")} from grouped
       union all
       (select null, ${[...columns, ...sums].join(", ")} from grouped order by ${orderBy}
        limit ${parameters.add(limit, "bigint")} offset ${parameters.add(offset, "bigint")})
     ) as answer order by groups nulls last, ${orderBy}`,
    parameters.values,
  );
  const [total, ...page] = rows;
  if (!total) throw new Error("The totals statement gave no total.");
  return { page, total, groups: total.groups ?? 0, archivedBefore };
}
