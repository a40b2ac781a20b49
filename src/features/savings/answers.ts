import { z } from "zod";
import { instantSchema, moneySchema } from "../../platform/schemas.ts";
import { TECHNIQUES } from "../../pricing/saved.ts";
import { archivedShape, OUTPUT_BASES, periodSchema } from "../../query/answers.ts";

export const WARNING_CODES = [
  "large_share_of_budget",
  "may_exceed_budget",
  "unpriced_model",
  "over_context_window",
  "provider_assumed",
] as const;

const rangeShape = {
  min_cost_usd: moneySchema.nullable(),
  expected_cost_usd: moneySchema.nullable(),
  max_cost_usd: moneySchema.nullable(),
};

const modelShape = { model: z.string(), provider: z.string().nullable() };

export const estimateSchema = z.object({
  ...modelShape,
  input_tokens: z.int(),
  max_output_tokens: z.int().nullable(),
  ...rangeShape,
  expected_output_tokens: z.int(),
  expected_output_basis: z.enum([...OUTPUT_BASES, "assumed"]),
  history_calls: z.int().describe("How many calls the expected output was learned from"),
  budget: z
    .object({ id: z.string(), name: z.string(), remaining_usd: moneySchema, resets_at: instantSchema.nullable() })
    .nullable()
    .describe("Of the budgets over the call, the one with the least left"),
  warnings: z.array(z.object({ code: z.enum(WARNING_CODES), message: z.string() })),
  alternatives: z.array(
    z.object({ ...modelShape, tier: z.string().nullable(), ...rangeShape, saving_usd: moneySchema }),
  ),
});

export const ADVICE_KINDS = [
  "uncached_repeats",
  "unread_cache_writes",
  "batchable_jobs",
  "long_context",
  "failed_calls",
  "runaway_loops",
] as const;

export const adviceSchema = z.object({
  period: z.object({ from: instantSchema, to: instantSchema }),
  days: z.int().describe("From the first call in the period to its end. Monthly figures are scaled from these"),
  calls: z.int(),
  sampled_calls: z.int().nullable().describe("Set when only so many of the calls were read, and savings are estimates"),
  monthly_cost_usd: moneySchema,
  total: z.int().describe("How many pieces of advice there are, before the limit"),
  advice: z
    .array(
      z.object({
        kind: z.enum(ADVICE_KINDS),
        title: z.string(),
        action: z.string(),
        scope: z.record(z.string(), z.string().nullable()).describe("Filters that select these calls; null is is_null"),
        calls: z.int(),
        saving_usd: moneySchema.describe("Over the period"),
        monthly_saving_usd: moneySchema,
        working: z.array(z.string()),
      }),
    )
    .describe("The largest saving first. Two pieces may be about the same calls, so their savings do not add up"),
  ...archivedShape,
});

const comparisonShape = {
  calls: z.int(),
  actual_cost_usd: moneySchema,
  what_if_cost_usd: moneySchema,
  saving_usd: moneySchema.describe("Negative where the target costs more"),
};

export const whatIfSchema = z.object({
  target: z.object({ model: z.string(), provider: z.string().nullable(), service_tier: z.string().nullable() }),
  ...comparisonShape,
  by_model: z.array(z.object({ model: z.string().nullable(), ...comparisonShape })),
  left_out: z
    .object({ cache_hits: z.int(), missing_usage: z.int(), other_kind: z.int(), unpriced: z.int() })
    .describe("Calls in neither cost. other_kind is embeddings for a chat model, and the other way round"),
  calls_over_context_window: z.int().describe("Calls that were priced, but that the target could not take"),
  period: periodSchema,
  ...archivedShape,
});

export const amountsShape = {
  cost_usd: moneySchema.describe("What was spent. No saving is taken off it"),
  saved_usd: moneySchema.describe("By the three techniques together, net of the calls that they caused"),
  saved_by_cache_usd: moneySchema,
  saved_by_cascade_usd: moneySchema,
  saved_by_compression_usd: moneySchema,
};

export const savingsSchema = z.object({
  ...amountsShape,
  cost_without_savings_usd: moneySchema,
  saved_share: z.number().nullable().describe("Of cost_without_savings_usd"),
  by_technique: z.array(z.object({ technique: z.enum(TECHNIQUES), saved_usd: moneySchema })),
  calls: z.int(),
  cache_hits: z.int(),
  provider_cache_savings_usd: moneySchema.describe("Saved by providers' own prompt caches; not part of saved_usd"),
  by_day: z.array(z.object({ date: z.string(), ...amountsShape })),
  period: periodSchema,
  ...archivedShape,
});
