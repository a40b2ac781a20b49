import { type Command, Option } from "commander";
import { BUDGET_PERIODS, LIMIT_FIELDS } from "../features/budgets/budget.ts";
import { SCOPE_FIELDS } from "../model/scope-fields.ts";
import { UserError } from "../platform/errors.ts";

/** A flag, the field of the API that it sets, and how its text is read. */
export type Flag = readonly [flag: string, field: string, description: string, read?: (text: string) => unknown];

const flagName = (field: string): string =>
  (field === "agent_id" ? field : field.replace(/_id$/, "")).replaceAll("_", "-");
const orNull = (text: string): string | null => text || null;
const count = (text: string): number | null => (text === "" ? null : Number(text));

const SCOPE_FLAGS: readonly Flag[] = SCOPE_FIELDS.toSorted().map((field) => [
  `--${flagName(field)} <value>`,
  field,
  `calls with this ${field}`,
  orNull,
]);

export const COMMON_FLAGS: readonly Flag[] = [
  ["--each <field>", "each", "hold for every value of a field apart, such as user_id or tag.team", orNull],
  ["--active", "is_active", "turn it on (the default)"],
  ["--no-active", "is_active", "turn it off"],
];

export const BUDGET_FLAGS: readonly Flag[] = [
  ["--limit <usd>", "limit_usd", "dollars per period"],
  ["--period <period>", "period", `${BUDGET_PERIODS.join(", ")} (default: monthly)`],
  ["--time-zone <zone>", "time_zone", "where periods begin (default: UTC)"],
  ["--week-start <day>", "week_start", "a week's first day (default: monday)"],
  ["--reset-day <day>", "reset_day", "the day of the month on which a monthly one resets (default: 1)", Number],
  [
    "--thresholds <list>",
    "thresholds",
    "percentages that alert (default: 50,80,100)",
    (text) => (text ? text.split(",").map(Number) : []),
  ],
  [
    "--channels <list>",
    "channels",
    "names of the configured channels that hear of it (default: all whose filters match)",
    (text) => (text ? text.split(",").map((name) => name.trim()) : []),
  ],
  ["--hard", "hard_limit", "deny checks that do not fit"],
  ["--no-hard", "hard_limit", "only alert (the default)"],
  ["--auto-downgrade", "auto_downgrade", "answer checks with a cheaper model when it runs low"],
  ["--no-auto-downgrade", "auto_downgrade", "keep the model (the default)"],
  ["--downgrade-at <percent>", "downgrade_at_percent", "when it counts as low (default: 80)", Number],
  ["--downgrade-to <model>", "downgrade_to", "the cheaper model (default: a smaller sibling)", orNull],
  ["--allow-unpriced", "allow_unpriced", "admit models that have no price (the default)"],
  ["--no-allow-unpriced", "allow_unpriced", "deny them, if the budget is hard"],
];

export const LIMIT_FLAGS: readonly Flag[] = LIMIT_FIELDS.map((field) => [
  `--${flagName(field)} <count>`,
  field,
  field.endsWith("minute") ? "a rate" : "for one request",
  count,
]);

function tagsOf(pairs: readonly string[]): Record<string, string> {
  const entries = pairs.filter(Boolean).map((pair) => {
    const [, key, value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (key === undefined) throw new UserError("invalid_input", `Invalid --tag: "${pair}" must be key=value.`);
    return [key, value];
  });
  return Object.fromEntries(entries);
}

/** Adds the flags to a command, and gives a function that reads those which were used as a body for the API. */
export function addFlags(command: Command, own: readonly Flag[]): () => Record<string, unknown> {
  const options = [...own, ...SCOPE_FLAGS].map(([flag, field, description, read]) => {
    const option = new Option(flag, description);
    command.addOption(option);
    return { key: option.attributeName(), field, read };
  });
  command.option("--tag <key=value>", "calls with this tag; may be repeated", (pair, pairs: string[] = []) => [
    ...pairs,
    pair,
  ]);
  return () => {
    const given = command.opts();
    const fields = options
      .filter(({ key }) => given[key] !== undefined)
      .map(({ key, field, read }) => [field, read ? read(given[key]) : given[key]]);
    return { ...Object.fromEntries(fields), ...(given.tag && { tags: tagsOf(given.tag) }) };
  };
}
