// A month as a journal entry for an accounting system: an expense for each cost centre, against one liability.

import { z } from "zod";
import { fixedMoney } from "../../../platform/currencies.ts";
import { UserError } from "../../../platform/errors.ts";
import { csvFile } from "../../../platform/files/csv.ts";
import { optionName } from "../../../platform/files/problem.ts";
import { coverageOf } from "../../../platform/tenants/coverage.ts";
import { sizeOf } from "../amounts.ts";
import type { Statement } from "../answers.ts";
import { bookFieldSchema } from "../fields.ts";
import type { Books } from "../statements/books.ts";
import { type StatementQuery, statementOf } from "../statements/statement.ts";

const COLUMNS = ["date", "reference", "account", "cost_centre", "debit", "credit", "currency", "memo", "covers"];
const COST_CENTRES = ["tag.cost_centre", "tag.cost_center"] as const;

const accountSchema = z.string().trim().min(1).max(100);

export const journalShape = {
  group_by: bookFieldSchema.optional().describe("The cost centre; by default the tag cost_centre or cost_center"),
  expense_account: accountSchema.default("LLM expense").describe("The account that is debited"),
  liability_account: accountSchema.default("Accrued liabilities").describe("The account that is credited"),
};

type JournalOptions = z.output<z.ZodObject<typeof journalShape>>;

async function byCostCentre(books: Books, query: Omit<StatementQuery, "groupBy">): Promise<Statement> {
  for (const groupBy of COST_CENTRES) {
    const statement = await statementOf(books, { ...query, groupBy });
    if (statement.lines.length === 0 || statement.lines.some(({ kind }) => kind === "owner")) return statement;
  }
  throw new UserError(
    "no_cost_centres",
    `Nothing in ${query.month} has the tag cost_centre. Map it, or name the field to use with ${optionName("group_by")}.`,
  );
}

/** Debits equal credits. A superseded statement gives the entry that reverses its own. */
export async function journalEntryCsv(
  books: Books,
  query: Omit<StatementQuery, "groupBy">,
  { group_by: groupBy, expense_account, liability_account }: JournalOptions,
): Promise<string> {
  const statement = await (groupBy ? statementOf(books, { ...query, groupBy }) : byCostCentre(books, query));
  const { month, number, status, currency, period, lines, total } = statement;
  const reference = `LLM-${month}-${number ?? "DRAFT"}${status === "superseded" ? "-REVERSAL" : ""}`;
  const covers = coverageOf(statement.tenant_id);
  const row = (account: string, cost_centre: string | null, amount: bigint, memo: string): object[] => {
    const side = amount > 0n === (status === "superseded") ? "credit" : "debit";
    const figure = fixedMoney(sizeOf(amount), currency);
    return amount === 0n
      ? []
      : [{ date: period.to, reference, account, cost_centre, [side]: figure, currency, memo, covers }];
  };
  const expenses = lines.flatMap(({ name, kind, amount, adjustments }) => {
    const [centre, memo] = kind === "owner" ? [name, `LLM spend, ${month}`] : [null, `LLM spend, ${month}: ${name}`];
    return [
      ...row(expense_account, centre, amount - adjustments, memo),
      ...row(expense_account, centre, adjustments, `${memo}: adjustments to earlier months`),
    ];
  });
  return csvFile(COLUMNS, [...expenses, ...row(liability_account, null, -total.amount, `LLM spend, ${month}`)]);
}
