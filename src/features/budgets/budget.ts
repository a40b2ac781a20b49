import { z } from "zod";
import { timeZoneSchema } from "../../platform/calendar.ts";
import { ONE_USD, type Picodollars, parseUsd } from "../../platform/money.ts";
import { CHANNELS_MAX } from "../alerts/index.ts";
import { idSchema, type Scope, scopeShape, textSchema } from "./scope.ts";

/** From the shortest to the longest. */
export const BUDGET_PERIODS = ["daily", "weekly", "monthly", "quarterly", "yearly", "never"] as const;
export type BudgetPeriod = (typeof BUDGET_PERIODS)[number];

export const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"] as const;

export const MANAGERS = ["tenant", "platform", "config"] as const;
export type Manager = (typeof MANAGERS)[number];

export const LIMIT_FIELDS = [
  "max_input_tokens",
  "max_output_tokens",
  "max_total_tokens",
  "requests_per_minute",
  "tokens_per_minute",
] as const;
export type LimitField = (typeof LIMIT_FIELDS)[number];

const AMOUNT_MAX = 1_000_000_000_000n * ONE_USD;
export const NAME_LENGTH_MAX = 200;
const THRESHOLDS_MAX = 20;
const RESET_DAY_RULE = "must be a day of the month, from 1 to 31";

export const amountSchema = z
  .union([z.number(), z.string().max(100)], {
    error: ({ input }) => (input === undefined ? "is required" : "must be an amount of dollars, such as 12.5"),
  })
  .transform((value, context): Picodollars => {
    const amount = parseUsd(value);
    if (amount !== null && amount >= 0n && amount <= AMOUNT_MAX) return amount;
    context.addIssue("must be an amount of dollars from 0 to 1000000000000, such as 12.5");
    return z.NEVER;
  });

export const positiveAmountSchema = amountSchema.refine((amount) => amount > 0n, "must be more than 0");

const oneOf = <const Values extends readonly string[]>(values: Values) =>
  z.enum(values, `must be one of ${values.join(", ")}`);

const percentSchema = (most: number) => {
  const message = `must be a whole percentage from 1 to ${most}`;
  return z.int(message).min(1, message).max(most, message);
};

const commonShape = {
  name: z
    .string()
    .trim()
    .min(1, "must not be empty")
    .max(NAME_LENGTH_MAX)
    .describe("The name that lists and alerts show."),
  ...scopeShape,
  is_active: z
    .boolean()
    .optional()
    .describe("With `false` it neither alerts nor denies, though a budget still counts spend."),
};

/** What is left out gets its default when the budget is made, and stays as it is when the budget is changed. */
export const budgetSchema = z.strictObject({
  ...commonShape,
  limit_usd: amountSchema.describe("The most that the calls may cost in one period, in US dollars."),
  period: oneOf(BUDGET_PERIODS)
    .optional()
    .describe("How often the spend starts again from zero. Quarters and years follow the calendar."),
  time_zone: timeZoneSchema.optional().describe("The IANA time zone at whose midnight a period begins."),
  week_start: oneOf(WEEKDAYS).optional().describe("The first day of a weekly period."),
  reset_day: z
    .int(RESET_DAY_RULE)
    .min(1, RESET_DAY_RULE)
    .max(31, RESET_DAY_RULE)
    .optional()
    .describe("The day on which a monthly period begins. A shorter month uses its last day."),
  thresholds: z
    .array(percentSchema(1000))
    .max(THRESHOLDS_MAX)
    .transform((percents) => [...new Set(percents)].sort((a, b) => a - b))
    .optional()
    .describe("The whole percentages of the limit that raise an alert."),
  hard_limit: z.boolean().optional().describe("Denies the checks that do not fit."),
  auto_downgrade: z.boolean().optional().describe("Answers checks with a cheaper model when the budget runs low."),
  downgrade_at_percent: percentSchema(100)
    .optional()
    .describe("The percentage of the limit at which the budget counts as low."),
  downgrade_to: textSchema.nullish().describe("The cheaper model, in place of the usual choice."),
  allow_unpriced: z
    .boolean()
    .optional()
    .describe("Whether a hard budget admits a model that has no price, when the check gives no cost."),
  channels: z
    .array(textSchema, "must be a list of the names of channels")
    .max(CHANNELS_MAX)
    .transform((names) => [...new Set(names)].sort())
    .nullish()
    .describe("The names of the channels that get its alerts. With none, every channel whose filters match does."),
});
export type BudgetInput = z.output<typeof budgetSchema>;

export const memberLimitSchema = z.strictObject({
  member: idSchema.describe("Its value of the budget's each, such as a user's id"),
  tenant_id: idSchema.nullish().describe("The member's tenant, if the budget names none"),
  limit_usd: amountSchema,
});

const countSchema = z.int().min(1).nullish();

export const limitSchema = z.strictObject({
  ...commonShape,
  max_input_tokens: countSchema.describe("The most input tokens in one request."),
  max_output_tokens: countSchema.describe("The most output tokens that one request may ask for."),
  max_total_tokens: countSchema.describe("The most input and output tokens together in one request."),
  requests_per_minute: countSchema.describe("The most requests in a minute, over all replicas."),
  tokens_per_minute: countSchema.describe(
    "The most tokens in a minute, over all replicas, counting each check's input and maximum output.",
  ),
});
export type LimitInput = z.output<typeof limitSchema>;

/** What a budget and a limit have in common. */
export interface Rule {
  readonly id: string;
  readonly name: string;
  readonly scope: Scope;
  /** The field for each of whose values the rule holds apart. */
  readonly each: string | null;
  readonly is_active: boolean;
  readonly managed_by: Manager;
  /** Each change adds one. */
  readonly version: number;
  readonly created_at: Date;
  readonly updated_at: Date;
}

export interface Budget extends Rule {
  readonly limit_usd: Picodollars;
  readonly period: BudgetPeriod;
  readonly time_zone: string;
  readonly week_start: (typeof WEEKDAYS)[number];
  /** The day of the month on which a monthly period begins. A shorter month uses its last day. */
  readonly reset_day: number;
  readonly thresholds: readonly number[];
  readonly hard_limit: boolean;
  readonly auto_downgrade: boolean;
  readonly downgrade_at_percent: number;
  readonly downgrade_to: string | null;
  readonly allow_unpriced: boolean;
  /** The names of the channels that hear of it. With none, each channel's own filters decide. */
  readonly channels: readonly string[];
}

/** Caps on a request's tokens, and on rates. */
export interface Limit extends Rule, Readonly<Record<LimitField, number | null>> {}

export const BUDGET_DEFAULTS = {
  period: "monthly",
  time_zone: "UTC",
  week_start: "monday",
  reset_day: 1,
  thresholds: [50, 80, 100],
  hard_limit: false,
  auto_downgrade: false,
  downgrade_at_percent: 80,
  downgrade_to: null,
  allow_unpriced: true,
  channels: [],
} as const satisfies Partial<Budget>;

/** Budgets and limits are rows of one table, and are managed alike. */
export interface RuleKind {
  readonly noun: "budget" | "limit";
  /** Picks this kind's rows from `budgets b`. */
  readonly where: string;
  /** The columns that only this kind uses. */
  readonly settings: readonly string[];
}

export const BUDGETS: RuleKind = {
  noun: "budget",
  where: "b.limit_usd is not null",
  settings: ["limit_usd", ...Object.keys(BUDGET_DEFAULTS)],
};

export const LIMITS: RuleKind = { noun: "limit", where: "b.limit_usd is null", settings: LIMIT_FIELDS };

export const columnsOf = (kind: RuleKind): string =>
  ["id", "name", "scope", "each", ...kind.settings, "is_active", "managed_by", "version", "created_at", "updated_at"]
    .map((column) => `b.${column}`)
    .join(", ");
