import { type Command, Option } from "commander";
import { advise } from "../features/savings/advice/advise.ts";
import { dollars } from "../features/savings/advice/finding.ts";
import { adviceQuery, whatIfQuery } from "../features/savings/routes.ts";
import { whatIf } from "../features/savings/what-if.ts";
import { counted } from "../platform/counts.ts";
import { UserError } from "../platform/errors.ts";
import { toJson } from "../platform/json.ts";
import { queryOf, type SelectionOptions, selected, withFilters } from "./selection.ts";
import { formatTable, printable } from "./table.ts";
import { withExistingLedger } from "./with-app.ts";

interface Options extends SelectionOptions {
  readonly limit?: string;
  readonly sample: boolean;
  readonly whatIf?: string;
  readonly provider?: string;
  readonly serviceTier?: string;
  readonly format: "table" | "json";
}

function adviceLines(answer: Awaited<ReturnType<typeof advise>>): string[] {
  const { advice, calls, sampled_calls, days, monthly_cost_usd, total } = answer;
  if (calls === 0) return ["There are no calls in this period."];
  const heading =
    `${counted(calls, "call")} in ${counted(days, "day")}, at ${dollars(monthly_cost_usd)} a month.` +
    (sampled_calls === null
      ? ""
      : ` Savings are estimated from ${counted(sampled_calls, "call")}; --no-sample reads them all.`);
  if (total === 0) return [heading, "No way to spend less was found."];
  return [
    heading,
    ...advice.flatMap(({ title, monthly_saving_usd, scope, working, action }, index) => {
      const where = Object.entries(scope).flatMap(([field, value]) => (value === null ? [] : `${field}=${value}`));
      const body = [where.join(" "), ...working.map((step) => `- ${step}`), action];
      return [
        "",
        `${index + 1}. ${title}: ${dollars(monthly_saving_usd)} a month`,
        ...body.map((line) => `   ${printable(line)}`),
      ];
    }),
    "",
    ...(total > advice.length ? [`${total - advice.length} more with a higher --limit.`] : []),
    "Two pieces of advice may be about the same calls, so their savings do not add up.",
  ];
}

function whatIfLines(answer: Awaited<ReturnType<typeof whatIf>>): string[] {
  const rows = [...answer.by_model, { ...answer, model: "total" }].map((row) => [
    row.model,
    row.calls,
    row.actual_cost_usd,
    row.what_if_cost_usd,
    row.saving_usd,
  ]);
  const leftOut = Object.entries(answer.left_out).filter(([, calls]) => calls > 0);
  const tooLong = answer.calls_over_context_window;
  return [
    formatTable(["model", "calls", "cost", `on ${printable(answer.target.model)}`, "saving"], rows),
    ...leftOut.map(([reason, calls]) => `Left out (${reason.replace("_", " ")}): ${counted(calls, "call")}.`),
    ...(tooLong > 0 ? [`Over the target's context window: ${counted(tooLong, "call")}.`] : []),
  ];
}

export function addAdviseCommands(program: Command): void {
  withFilters(program.command("advise"))
    .description("find ways to spend less, or price calls on another model")
    .option("--from <date>", "the first day or instant (default: 30 days ago; with --what-if, all time)")
    .option("--to <date>", "the last day or instant")
    .addOption(new Option("--days <count>", "the last so many days, with today").conflicts(["from", "to"]))
    .option("--limit <count>", "how many pieces of advice to show (default: 20)")
    .option("--no-sample", "read every call of a busy period, which takes longer")
    .option("--what-if <model>", "price the calls on this model, in place of giving advice")
    .option("--provider <name>", "the provider of the --what-if model")
    .option("--service-tier <tier>", "the service tier of the --what-if model, such as batch")
    .addOption(new Option("--format <format>", "how to print it").choices(["table", "json"]).default("table"))
    .action((options: Options, command: Command) => {
      const print = <Answer>(answer: Answer, linesOf: (answer: Answer) => string[]): void =>
        console.log(options.format === "json" ? toJson(answer) : linesOf(answer).join("\n"));
      if (options.whatIf !== undefined) {
        const { whatIf: target_model, provider: target_provider, serviceTier: target_service_tier } = options;
        const query = queryOf(whatIfQuery, options, { target_model, target_provider, target_service_tier });
        return withExistingLedger(command, async ({ db, prices }) =>
          print(await whatIf(db, await prices.current(), selected(query), query), whatIfLines),
        );
      }
      if (options.provider ?? options.serviceTier) {
        const message = "--provider and --service-tier go with --what-if. To select calls, use --where.";
        throw new UserError("invalid_input", message);
      }
      const query = queryOf(adviceQuery, options, { limit: options.limit, sample: String(options.sample) });
      return withExistingLedger(command, async ({ db, prices }) =>
        print(await advise(db, await prices.current(), selected(query), query), adviceLines),
      );
    });
}
