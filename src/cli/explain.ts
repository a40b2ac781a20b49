import { type Command, Option } from "commander";
import { apportion, roundTo, sizeOf } from "../features/books/amounts.ts";
import type { Explanation } from "../features/explain/answers.ts";
import { explain } from "../features/explain/explain.ts";
import { askedComparison, explainQuery } from "../features/explain/routes.ts";
import { LOCAL_CALLER } from "../platform/access/caller.ts";
import { toJson } from "../platform/json.ts";
import { ONE_USD } from "../platform/money.ts";
import { queryOf, type SelectionOptions, withFilters } from "./selection.ts";
import { formatTable, printable } from "./table.ts";
import { withExistingLedger } from "./with-app.ts";

interface Options extends SelectionOptions {
  readonly againstFrom?: string;
  readonly againstTo?: string;
  readonly format: "table" | "json";
}

const CONTRIBUTORS_SHOWN_MAX = 10;

function linesOf({ period, against, time_zone, contributors, ...answer }: Explanation): string[] {
  const heading = `${period.from} to ${period.to}, against ${against.from} to ${against.to} (${time_zone})`;
  if (period.calls + against.calls === 0) return [heading, "No calls match in either period."];
  const spaced = (name: string | null): string | null => name?.replaceAll("_", " ") ?? null;
  // Dollars are shown in cents that still add up. Smaller changes keep every digit, so that none reads as zero.
  const unit = Object.values(answer.effects).some((amount) => sizeOf(amount) >= ONE_USD) ? ONE_USD / 100n : 1n;
  const total = roundTo(answer.change_usd, unit);
  const rounded = apportion(total, Object.entries(answer.effects), ([, amount]) => amount, unit);
  const effects = rounded.map(([[effect], amount]) => [spaced(effect), amount]);
  const ranked = contributors
    .slice(0, CONTRIBUTORS_SHOWN_MAX)
    .map((one) => [one.field, one.value, roundTo(one.change_usd, unit), spaced(one.effect), one.began_on]);
  return [
    heading,
    "",
    answer.summary,
    ...answer.causes.map(({ sentence }, index) => `${index + 1}. ${printable(sentence)}`),
    "",
    formatTable(["effect", "change (USD)"], [...effects, ["total", total]]),
    ...(ranked.length > 0
      ? [
          "",
          formatTable(["field", "value", "change (USD)", "mainly", "began"], ranked),
          "Several of these may name the same calls, so they do not add up.",
        ]
      : []),
    ...answer.notes.flatMap(({ message }) => ["", `Note: ${printable(message)}`]),
  ];
}

export function addExplainCommand(program: Command): void {
  withFilters(program.command("explain"))
    .description("say why spend changed between two periods")
    .option("--from <date>", "the first day or instant (default: the seven days before today)")
    .option("--to <date>", "the last day or instant")
    .addOption(new Option("--days <count>", "the last so many days, with today").conflicts(["from", "to"]))
    .option("--against-from <date>", "the start of the earlier period (default: as long, and just before)")
    .option("--against-to <date>", "the end of the earlier period")
    .addOption(new Option("--format <format>", "how to print it").choices(["table", "json"]).default("table"))
    .action((options: Options, command: Command) => {
      const against = { against_from: options.againstFrom, against_to: options.againstTo };
      const comparison = askedComparison(LOCAL_CALLER, queryOf(explainQuery, options, against));
      return withExistingLedger(command, async ({ db }) => {
        const answer = await explain(db, comparison);
        console.log(options.format === "json" ? toJson(answer) : linesOf(answer).join("\n"));
      });
    });
}
