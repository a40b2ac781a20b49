import { z } from "zod";
import { type Answer, instantSchema, moneySchema } from "../platform/schemas.ts";
import type { GroupField } from "./fields.ts";

// The parts that the answers of several features share.

export const periodSchema = z.object({ from: z.string().nullable(), to: z.string().nullable() });

export const paginationSchema = z.object({ page: z.int(), limit: z.int(), total: z.int() });

export const archivedShape = {
  archived_before: instantSchema
    .nullable()
    .describe("Set when the answer leaves out the calls before this instant, because they have been archived"),
};

export const scopeSchema = z.record(z.string(), z.string());

export const leftOutShape = {
  left_out_calls: z.int().describe("The unpriced calls, less those that may have failed without usage"),
};

/** The figures that every report gives for a group of calls. */
export const measuresSchema = z.object({
  calls: z.int(),
  tokens: z.int(),
  cost_usd: moneySchema.nullable().describe("Of the priced calls; null for a group in which none has a price"),
  unpriced_calls: z.int(),
  failed_calls: z.int(),
  missing_usage_calls: z.int(),
  prompt_tokens: z.int(),
  completion_tokens: z.int(),
  cache_read_tokens: z.int(),
  cache_write_tokens: z.int(),
  reasoning_tokens: z.int(),
  structured_output_tokens: z.int(),
  streaming_tokens: z.int(),
  embedding_tokens: z.int(),
  avg_latency_ms: z.number().nullable(),
  cache_hit_rate: z.number().nullable().describe("The share of prompt tokens read from the provider's cache, 0 to 1"),
  success_rate: z.number().nullable().describe("The share of calls that did not fail, 0 to 1"),
  cost_input_usd: moneySchema,
  cost_output_usd: moneySchema,
  markup_usd: moneySchema.describe("Added for chargeback; not part of the cost"),
  cache_savings_usd: moneySchema.describe("Saved by the provider's prompt cache; not part of the cost"),
  saved_by_cache_usd: moneySchema,
  saved_by_cascade_usd: moneySchema,
  saved_by_compression_usd: moneySchema,
  subscription_value_usd: moneySchema.describe("What calls under a subscription would have cost; not part of the cost"),
});

export type Measures = Answer<typeof measuresSchema>;

/** The measures of one group, beside the value of each field that it was grouped by. */
export type TotalsRow = Measures & { readonly [field in GroupField]?: string | null };

// The type that zod infers would hold the measures to the catch-all too, and no row could have it.
export const totalsRowSchema: z.ZodType<TotalsRow> = measuresSchema.catchall(z.string().nullable());

/** What the expected length of a call's output was learned from, the most specific first. */
export const OUTPUT_BASES = ["task_type_and_model", "task_type", "model"] as const;

export const withFindingsSchema = z
  .object({ calls: z.int(), cost_usd: moneySchema })
  .describe("The part of the total that carries a finding; /api/v1/sources says which, and why");

export type WithFindings = Answer<typeof withFindingsSchema>;
