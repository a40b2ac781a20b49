import { z } from "zod";
import { leftOutCalls, UNPRICED_COUNTS } from "../../model/unpriced.ts";
import { periodAround, startOfDay } from "../../platform/calendar.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Field } from "../../query/fields.ts";
import { withFindings } from "../../query/findings.ts";
import { countLeftOut } from "../../query/left-out.ts";
import { ratio, tokensOf } from "../../query/measures.ts";
import type { Selection } from "../../query/selection.ts";
import { addUp, type Sums, sumsBy } from "../../query/sums.ts";
import { type Statement, statementLineSchema, UNATTRIBUTED } from "./answers.ts";
import { dearestFirst } from "./summary.ts";
import { withUnknownAmounts } from "./unknown-amounts.ts";

const LINE_SUMS = [
  "calls",
  "prompt_tokens",
  "completion_tokens",
  "cost_usd",
  "markup_usd",
  ...UNPRICED_COUNTS,
] as const;
type LineSums = Sums<(typeof LINE_SUMS)[number]>;

export const monthSchema = z.string().regex(/^[12]\d{3}-(0[1-9]|1[0-2])$/, "must be a month such as 2026-03");

type Charge = Omit<Statement["total"], "left_out_calls">;
type Line = Statement["lines"][number];

const chargeOf = (sums: LineSums): Charge => ({
  calls: sums.calls,
  tokens: tokensOf(sums),
  unpriced_calls: sums.unpriced_calls,
  cost_usd: sums.cost_usd,
  markup_usd: sums.markup_usd,
  charge_usd: sums.cost_usd + sums.markup_usd,
});

/** What to charge each value of a field for a month; without one, for the month that is running. */
export async function statementOf(
  db: Queryable,
  selection: Selection,
  field: Field,
  month?: string,
  now = new Date(),
): Promise<Statement> {
  const { timeZone } = selection;
  const within = month ? startOfDay(`${month}-15`, timeZone) : now;
  const { firstDay, lastDay, start, end } = periodAround("month", within, timeZone);
  const inMonth = { ...selection, range: { start, end } };
  const { rows } = await sumsBy(db, inMonth, [field], LINE_SUMS);
  const all = addUp(LINE_SUMS, rows);
  const total = { ...chargeOf(all), left_out_calls: await countLeftOut(db, inMonth, all) };
  const lineOf = (value: string | null, sums: LineSums): Line => {
    const charge = chargeOf(sums);
    const share = ratio(Number(charge.charge_usd), Number(total.charge_usd));
    return {
      name: value ?? UNATTRIBUTED,
      unattributed: value === null,
      ...charge,
      share,
      left_out_calls: leftOutCalls(sums),
    };
  };
  const owned = rows.filter(({ group }) => group[field] !== null);
  const unowned = rows.filter(({ group }) => group[field] === null);
  return {
    tenant_id: selection.tenantId,
    month: firstDay.slice(0, 7),
    period: { from: firstDay, to: lastDay },
    time_zone: timeZone,
    group_by: field,
    ended: end <= now,
    lines: [
      ...owned.map(({ group, sums }) => lineOf(group[field] ?? null, sums)).sort(dearestFirst),
      lineOf(null, addUp(LINE_SUMS, unowned)),
    ],
    total,
    with_findings: await withFindings(db, inMonth),
  };
}

export const STATEMENT_COLUMNS = [
  "month",
  "group_by",
  ...Object.keys(statementLineSchema.omit({ left_out_calls: true }).shape),
];

/** There is no total row, so that a spreadsheet's sum of a column is the total. */
export const statementRows = ({ month, group_by, lines }: Statement): object[] =>
  lines.map((line) => ({ month, group_by, ...withUnknownAmounts(line) }));
