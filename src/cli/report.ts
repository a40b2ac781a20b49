import { pipeline } from "node:stream/promises";
import { Argument, type Command, Option } from "commander";
import type { Statement } from "../features/reports/answers.ts";
import { type CsvExport, Exporter } from "../features/reports/exporter.ts";
import { exportFocus } from "../features/reports/focus.ts";
import { statementQuery } from "../features/reports/routes/finance.ts";
import { breakdownQuery } from "../features/reports/routes/usage.ts";
import { STATEMENT_COLUMNS, statementOf, statementRows } from "../features/reports/statement.ts";
import { withUnknownAmounts } from "../features/reports/unknown-amounts.ts";
import { errorCode } from "../platform/errors.ts";
import { csvFile } from "../platform/files/csv.ts";
import { toJson } from "../platform/json.ts";
import type { Measures } from "../query/answers.ts";
import { type GroupField, isTimeField } from "../query/fields.ts";
import { selectionQuery } from "../query/params.ts";
import { GROUP_SORTS, type Totals, totalsBy } from "../query/totals.ts";
import {
  fieldNamed,
  noteCoverage,
  queryOf,
  type SelectionOptions,
  selected,
  withFilters,
  withPeriod,
} from "./selection.ts";
import { type Cell, formatTable } from "./table.ts";
import { withExistingLedger } from "./with-app.ts";

interface Options extends SelectionOptions {
  readonly month?: string;
  readonly by: string;
  readonly sort?: string;
  readonly limit?: string;
  readonly format: "table" | "csv" | "json";
}

const formatOption = (): Option =>
  new Option("--format <format>", "how to print it").choices(["table", "csv", "json"]).default("table");

function noteArchived(archivedBefore: Date | null): void {
  if (archivedBefore) console.error(`Calls before ${archivedBefore.toISOString()} are archived, and left out.`);
}

function noteUnpriced(calls: number): void {
  if (calls > 0) console.error(`${calls.toLocaleString("en-US")} call(s) have no price, and are in no amount.`);
}

async function printCsv({ body, archivedBefore }: CsvExport): Promise<void> {
  // A reader such as head may close the pipe once it has seen enough.
  await pipeline(body, process.stdout, { end: false }).catch((error) => {
    if (errorCode(error) !== "EPIPE") throw error;
  });
  noteArchived(archivedBefore);
}

function printTotals({ rows, total, groups, archivedBefore }: Totals, groupBy: readonly GroupField[]): void {
  const figures = (row: Measures): Cell[] => [
    row.calls,
    row.prompt_tokens,
    row.completion_tokens,
    row.cost_usd,
    row.unpriced_calls,
  ];
  const lines = [
    ...rows.map((row) => [...groupBy.map((field) => row[field] ?? "(none)"), ...figures(row)]),
    [...groupBy.map((_, index) => (index === 0 ? "total" : "")), ...figures(total)],
  ];
  if (total.calls === 0) console.log("No calls match.");
  else console.log(formatTable([...groupBy, "calls", "tokens in", "tokens out", "cost (USD)", "unpriced"], lines));
  if (groups > rows.length) {
    console.error(
      `The total is of all ${groups.toLocaleString("en-US")} rows; raise --limit or use --format csv to see them.`,
    );
  }
  noteArchived(archivedBefore);
}

function printStatement({ period, time_zone, group_by, ended, lines, total }: Statement): void {
  console.log(`${period.from} to ${period.to} (${time_zone})${ended ? "" : ", so far"}\n`);
  const rows = [...lines, { name: "total", ...total }]
    .map(withUnknownAmounts)
    .map((line) => [line.name, line.calls, line.tokens, line.cost_usd, line.markup_usd, line.charge_usd]);
  console.log(formatTable([group_by, "calls", "tokens", "cost (USD)", "markup (USD)", "charge (USD)"], rows));
  noteUnpriced(total.left_out_calls);
}

function report(options: Options, command: Command): Promise<void> {
  const group_by = options.by.split(",").map(fieldNamed);
  const limit = options.limit ?? (group_by.some(isTimeField) ? undefined : 50);
  const query = queryOf(breakdownQuery, options, { group_by, sort: options.sort, limit });
  const selection = selected(query);
  const grouping = { groupBy: query.group_by, sort: query.sort, limit: query.limit };
  return withExistingLedger(command, async ({ db }) => {
    noteCoverage(selection.tenantId);
    if (options.format === "csv") return printCsv(await new Exporter(db).totals(selection, grouping));
    const totals = await totalsBy(db, selection, grouping);
    if (options.format === "table") return printTotals(totals, query.group_by);
    const { rows, total, groups, archivedBefore } = totals;
    console.log(toJson({ tenant_id: selection.tenantId, rows, total, groups, archived_before: archivedBefore }));
  });
}

function statement(options: Options, command: Command): Promise<void> {
  const query = queryOf(statementQuery, options, { group_by: fieldNamed(options.by), month: options.month });
  return withExistingLedger(command, async ({ db }) => {
    const answer = await statementOf(db, selected(query), query.group_by, query.month);
    noteCoverage(answer.tenant_id);
    if (options.format === "table") printStatement(answer);
    else if (options.format === "json") console.log(toJson(answer));
    else process.stdout.write(csvFile(STATEMENT_COLUMNS, statementRows(answer)));
  });
}

function exportCsv(kind: "events" | "focus", options: Options, command: Command): Promise<void> {
  const selection = selected(queryOf(selectionQuery({}), options, {}));
  return withExistingLedger(command, async ({ db }) => {
    noteCoverage(selection.tenantId);
    const exporter = new Exporter(db);
    if (kind === "events") return printCsv(await exporter.events(selection, { sort: "date", order: "asc" }));
    const file = await exportFocus(db, exporter, selection);
    await printCsv(file);
    noteUnpriced(file.leftOutCalls);
  });
}

export function addReportCommands(program: Command): void {
  const by = "model, user, session, project, agent, feature, day, tag.<key> or any other field";
  withPeriod(program.command("report").option("--by <fields>", `${by}; several with commas`, "model"))
    .description("show who spent what")
    .addOption(new Option("--sort <by>", "the order of the rows (default: time, then cost)").choices(GROUP_SORTS))
    .option("--limit <rows>", "the most rows to show, except in CSV (default: 50, or every period)")
    .addOption(formatOption())
    .action(report);
  withFilters(program.command("statement").option("--by <field>", "who is charged", "project"))
    .description("print a month's chargeback statement")
    .option("--month <month>", "as 2026-03 (default: this month)")
    .addOption(formatOption())
    .action(statement);
  withPeriod(program.command("export"))
    .description("write every call, or daily FOCUS charges, as CSV")
    .addArgument(new Argument("<kind>", "what to export").choices(["events", "focus"]))
    .action(exportCsv);
}
