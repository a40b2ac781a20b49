import type { Command } from "commander";
import { z } from "zod";
import type { Checklist, Statement } from "../features/books/answers.ts";
import { acceptBillLines, bookDifference } from "../features/books/bills.ts";
import { reasonBody } from "../features/books/charges/routes.ts";
import { checklistOf } from "../features/books/checklist.ts";
import { closeMonth, reopenMonth } from "../features/books/close.ts";
import { type BooksDeps, withBooks } from "../features/books/deps.ts";
import { type Month, monthSchema } from "../features/books/month.ts";
import { acceptBody, closeBody, differenceBody, statementShape } from "../features/books/routes.ts";
import { periodsOf } from "../features/books/statements/periods.ts";
import { statementOf } from "../features/books/statements/statement.ts";
import { counted } from "../platform/counts.ts";
import { toJson } from "../platform/json.ts";
import { formatUsd, roundedUsd } from "../platform/money.ts";
import { coverageOf } from "../platform/tenants/coverage.ts";
import { validate } from "../platform/validate.ts";
import { printCharge, type SpreadOptions, spreadOf, withJson, withSpread } from "./charges.ts";
import { addMonthFileCommand } from "./month-files.ts";
import { fieldNamed } from "./selection.ts";
import { type Cell, formatTable, printable } from "./table.ts";
import { commandActor, withExistingLedger } from "./with-app.ts";

/** A table that has no rows is left out. */
const table = (header: readonly string[], rows: readonly (readonly Cell[])[]): string[] =>
  rows.length > 0 ? [formatTable(header, rows)] : [];

function statementText(statement: Statement): string {
  const { month, status, number, currency, closed_at, closed_by, lines, total } = statement;
  const state = closed_at
    ? `statement ${number}, ${status}, made ${closed_at.toISOString()} by ${closed_by ?? "the platform"}`
    : "open";
  return [
    printable(`${month}: ${state}. Amounts are in ${currency}. It covers ${coverageOf(statement.tenant_id)}.`),
    ...table(
      [printable(statement.group_by), "usage", "charges", "adjustments", "amount"],
      [...lines, { name: "total", ...total }].map((line) => [
        line.name,
        line.usage,
        line.charges,
        line.adjustments,
        line.amount,
      ]),
    ),
    ...table(
      ["adjustment of", "cause", "for", "amount"],
      statement.adjustments.map((one) => [one.month, one.cause, one.name, one.amount]),
    ),
    ...table(
      ["charge", "amount", "spread by", "covered calls", "on demand", "utilisation"],
      statement.charges.map(({ name, amount, spread_by, covered_calls, on_demand, utilisation }) => [
        ...[name, amount, spread_by, covered_calls, on_demand],
        utilisation === null ? null : `${(100 * utilisation).toFixed(1)}%`,
      ]),
    ),
    ...statement.warnings.map(printable),
  ].join("\n\n");
}

function checklistText(checklist: Checklist): string {
  const { month, currency, total, blocked_by, unpriced_calls, with_findings } = checklist;
  return [
    [
      `${month} comes to ${formatUsd(total.amount)} ${currency}. ${blocked_by ?? "It can be closed."}`,
      `Unpriced: ${counted(unpriced_calls, "call")}.`,
      `With findings: ${counted(with_findings.calls, "call")} of ${roundedUsd(with_findings.cost_usd)}.`,
    ].join("\n"),
    ...table(
      ["unmapped in", "amount"],
      checklist.unmapped.map(({ field, amount }) => [field, amount]),
    ),
    ...table(
      ["provider", "billed", "books", "difference", "days without a bill"],
      checklist.providers.map((one) => [one.provider, one.billed, one.books, one.difference, one.days_without_bill]),
    ),
    ...table(
      ["bill line to accept", "provider", "kind", "description", "from", "until", "USD"],
      checklist.bill_lines.map((one) => [
        one.id,
        one.provider,
        one.kind,
        one.description,
        one.from,
        one.until,
        one.amount_usd,
      ]),
    ),
  ].join("\n\n");
}

/** The action of a command about one month. */
const onMonth =
  <Options>(work: (deps: BooksDeps, month: Month, options: Options & { json?: boolean }) => Promise<void>) =>
  (given: string, options: Options & { json?: boolean }, command: Command): Promise<void> => {
    const month = validate(monthSchema, given, "month");
    return withExistingLedger(command, (app) => work(app, month, options));
  };

async function printStatement(deps: BooksDeps, month: Month, asked: object, json = false): Promise<void> {
  const {
    group_by: groupBy,
    tenant_id: tenantId = null,
    number,
  } = validate(z.object(statementShape), asked, "options");
  const statement = await withBooks(deps, (books) => statementOf(books, { month, groupBy, tenantId, number }));
  console.log(json ? toJson(statement) : statementText(statement));
}

function addBillCommands(books: Command): void {
  withJson(books.command("difference <month>").description("book what a provider's bill differs by as a charge"))
    .requiredOption("--provider <name>", "the provider")
    .option("--spread <method>", "cost, tokens or none (default: cost)")
    .option("--partial-bill", "book it although the bill lacks some days that have calls")
    .action(
      onMonth<{ provider: string; spread?: string; partialBill?: boolean }>(async (deps, month, options) => {
        const { provider, spread, partialBill: partial_bill } = options;
        const request = validate(differenceBody, { provider, spread, partial_bill }, "options");
        await printCharge(deps, "Added", await bookDifference(deps, month, request, commandActor()), options.json);
      }),
    );
  withSpread(books.command("accept <month>").description("accept the bills' purchases, credits and taxes as charges"))
    .option("--line <id...>", "only these lines of the checklist")
    .action(
      onMonth<SpreadOptions & { line?: string[] }>(async (deps, month, options) => {
        const request = validate(acceptBody, { ids: options.line, ...spreadOf(options) }, "options");
        for (const charge of await acceptBillLines(deps, month, request, commandActor()))
          await printCharge(deps, "Added", charge);
      }),
    );
}

export function addBooksCommands(program: Command): void {
  const books = program.command("books").description("monthly statements, and closing a month");
  withJson(books.command("months").description("list the months and their statements")).action(
    (options: { json?: boolean }, command: Command) =>
      withExistingLedger(command, async (app) => {
        const list = await withBooks(app, (read) => periodsOf(read, null));
        const rows = list.periods.map(({ month, status, statements }) => {
          const last = status === "closed" ? statements.at(-1) : undefined;
          return [month, status, last?.number, last?.total.amount, last?.currency, last?.closed_by];
        });
        console.log(
          options.json
            ? toJson(list)
            : formatTable(["month", "status", "statement", "total", "currency", "closed by"], rows),
        );
      }),
  );
  withJson(books.command("statement <month>").description("print a month's usage, charges and adjustments"))
    .option("--by <field>", "an owner field, provider, model or tag.<key> (default: tenant)")
    .option("--tenant <id>", "only this tenant's lines")
    .option("--number <number>", "one of the month's numbered statements, such as a superseded one")
    .action(
      onMonth<{ by?: string; tenant?: string; number?: string }>((deps, month, { by, tenant, number, json }) =>
        printStatement(deps, month, { group_by: by && fieldNamed(by), tenant_id: tenant, number }, json),
      ),
    );
  withJson(books.command("checklist <month>").description("show what to look at before closing a month")).action(
    onMonth<object>(async (deps, month, { json }) => {
      const checklist = await withBooks(deps, (read) => checklistOf(read, month));
      console.log(json ? toJson(checklist) : checklistText(checklist));
    }),
  );
  addBillCommands(books);
  withJson(books.command("close <month>").description("close a month, which stores its numbered statement"))
    .option("--expected-total <amount>", "refuse to close at any other total")
    .option("--start-books", "for the first close: leave all earlier months open for good")
    .action(
      onMonth<{ expectedTotal?: string; startBooks?: boolean }>(async (deps, month, options) => {
        const request = validate(
          closeBody,
          { expected_total: options.expectedTotal, start_books: options.startBooks },
          "options",
        );
        await printStatement(
          deps,
          month,
          { number: await closeMonth(deps, month, request, commandActor()) },
          options.json,
        );
      }),
    );
  books
    .command("reopen <month>")
    .description("reopen the last closed month, which supersedes its statement and keeps it")
    .option("--reason <text>", "why, for the audit log")
    .action(
      onMonth<{ reason?: string }>(async (deps, month, options) => {
        const { reason = null } = validate(reasonBody, { reason: options.reason }, "options");
        const number = await reopenMonth(deps, month, reason, commandActor());
        console.log(`${month} is open again. Statement ${number} is superseded, and kept.`);
      }),
    );
  addMonthFileCommand(books);
}
