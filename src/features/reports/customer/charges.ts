// A customer's figures. Cost and markup are added together before anything is ordered or shown, since even the order
// of rows by cost would tell which of them carry more markup.

import { isCostUnknown, leftOutCalls, UNPRICED_COUNTS } from "../../../model/unpriced.ts";
import { periodAround, startOfDay } from "../../../platform/calendar.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { type Field, type GroupField, isTimeField } from "../../../query/fields.ts";
import { countLeftOut } from "../../../query/left-out.ts";
import { ratio, tokensOf } from "../../../query/measures.ts";
import { pageWithTotal } from "../../../query/page.ts";
import type { Selection } from "../../../query/selection.ts";
import { addUp, groupColumns, groupOf, prepareGroups, type Sums, sumsBy } from "../../../query/sums.ts";
import type { Order } from "../../../query/totals.ts";
import { UNATTRIBUTED } from "../answers.ts";
import type { CsvExport, Exporter } from "../exporter.ts";
import { type CustomerFigures, type CustomerRow, type CustomerStatement, customerFiguresSchema } from "./answers.ts";

const SUMS = ["calls", ...UNPRICED_COUNTS, "prompt_tokens", "completion_tokens", "cost_usd", "markup_usd"] as const;
type ChargeSums = Sums<(typeof SUMS)[number]>;

const SORT_SQL = { charge: "cost_usd + markup_usd", tokens: "prompt_tokens + completion_tokens", calls: "calls" };
export const CUSTOMER_SORTS = ["charge", "tokens", "calls", "group"] as const;

interface Grouping {
  readonly groupBy: readonly GroupField[];
  readonly sort?: (typeof CUSTOMER_SORTS)[number] | undefined;
  readonly order?: Order | undefined;
}

const chargeOf = (sums: ChargeSums): bigint => sums.cost_usd + sums.markup_usd;

const figuresOf = (sums: ChargeSums): CustomerFigures => ({
  calls: sums.calls,
  tokens: tokensOf(sums),
  prompt_tokens: sums.prompt_tokens,
  completion_tokens: sums.completion_tokens,
  unpriced_calls: sums.unpriced_calls,
  left_out_calls: leftOutCalls(sums),
  charge_usd: isCostUnknown(sums) ? null : chargeOf(sums),
});

/** A total counts exactly the calls that are left out, where a row gives a lower bound. */
const totalOf = async (db: Queryable, selection: Selection, sums: ChargeSums): Promise<CustomerFigures> => ({
  ...figuresOf(sums),
  left_out_calls: await countLeftOut(db, selection, sums),
});

const rowOf = (groupBy: readonly GroupField[], row: Readonly<Record<string, unknown>>): CustomerRow => ({
  ...groupOf(groupBy, row),
  ...figuresOf(row as ChargeSums),
});

function orderSql({ groupBy, sort, order }: Grouping): string {
  const columns = groupColumns(groupBy);
  if (sort === "group") return columns.map((column) => `${column} ${order ?? "asc"} nulls last`).join(", ") || "calls";
  const times = sort ? [] : columns.filter((_, index) => isTimeField(groupBy[index] ?? ""));
  const figure = `${SORT_SQL[sort ?? "charge"]} ${times.length > 0 ? "desc" : (order ?? "desc")}`;
  return [...times.map((column) => `${column} ${order ?? "asc"}`), figure, ...columns].join(", ");
}

/** One page of groups, and the total of them all. */
export async function chargesBy(
  db: Queryable,
  selection: Selection,
  grouping: Grouping & { readonly limit: number; readonly offset: number },
): Promise<{ rows: CustomerRow[]; total: CustomerFigures; groups: number; archivedBefore: Date | null }> {
  const { groupBy, limit, offset } = grouping;
  const paging = { groupBy, orderBy: orderSql(grouping), limit, offset };
  const { page, total, groups, archivedBefore } = await pageWithTotal(db, selection, SUMS, paging);
  return {
    rows: page.map((row) => rowOf(groupBy, row)),
    total: await totalOf(db, selection, total),
    groups,
    archivedBefore,
  };
}

export async function exportCharges(
  db: Queryable,
  exporter: Exporter,
  selection: Selection,
  grouping: Grouping,
): Promise<CsvExport> {
  const { groupBy } = grouping;
  const { sql, parameters, archivedBefore } = await prepareGroups(db, selection, groupBy, SUMS);
  const ordered = `select * from (${sql}) as grouped order by ${orderSql(grouping)}`;
  const columns = [...groupBy, ...Object.keys(customerFiguresSchema.shape)];
  return { body: await exporter.statement(ordered, parameters, columns, (row) => rowOf(groupBy, row)), archivedBefore };
}

/** What each value of a field is charged for a month; without one, for the month that is running. */
export async function customerStatementOf(
  db: Queryable,
  selection: Selection,
  field: Field,
  month?: string,
): Promise<CustomerStatement> {
  const { timeZone, tenantId } = selection;
  const now = new Date();
  const within = month ? startOfDay(`${month}-15`, timeZone) : now;
  const { firstDay, lastDay, start, end } = periodAround("month", within, timeZone);
  const inMonth = { ...selection, range: { start, end } };
  const { rows, archivedBefore } = await sumsBy(db, inMonth, [field], SUMS);
  const all = addUp(SUMS, rows);
  const lineOf = (value: string | null, sums: ChargeSums): CustomerStatement["lines"][number] => ({
    name: value ?? UNATTRIBUTED,
    unattributed: value === null,
    ...figuresOf(sums),
    share: ratio(Number(chargeOf(sums)), Number(chargeOf(all))),
  });
  // The rows come in the order of their names, which settles ties.
  const owned = rows
    .filter(({ group }) => group[field] !== null)
    .sort((a, b) => Number(chargeOf(b.sums) - chargeOf(a.sums)));
  const unowned = rows.filter(({ group }) => group[field] === null);
  return {
    tenant_id: tenantId,
    month: firstDay.slice(0, 7),
    period: { from: firstDay, to: lastDay },
    time_zone: timeZone,
    group_by: field,
    ended: end <= now,
    lines: [...owned.map(({ group, sums }) => lineOf(group[field] ?? null, sums)), lineOf(null, addUp(SUMS, unowned))],
    total: await totalOf(db, inMonth, all),
    archived_before: archivedBefore,
  };
}
