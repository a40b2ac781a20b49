import { z } from "zod";
import { COST_SOURCES } from "../../model/call.ts";
import { fieldsOf, instantSchema, moneySchema } from "../../platform/schemas.ts";
import { RULE_KINDS } from "../../pricing/rule.ts";
import { UNIT_NAMES } from "../../pricing/units.ts";
import { outcomeSchema } from "../imports/index.ts";

const text = z.string().nullable();
const money = moneySchema.nullable();
const ruleId = z.int().nullable();

/** A percentage is held to 12 places in a bigint, as money is. */
const percent = z.bigint().nullable();

const costSourceSchema = z.enum(COST_SOURCES).nullable();

const assumptions = z.array(z.string()).describe("What had no rate, and so raises the finding price_assumed");

export const ruleSchema = z.object({
  id: z.int(),
  kind: z.enum(RULE_KINDS),
  tenant_id: text.describe("Null for every tenant"),
  provider: text,
  model: text.describe("* stands for any text"),
  service_tier: text,
  region: text.describe("global for calls with none; * stands for any text"),
  prompt_tokens_over: z.int().nullable().describe("Only calls with a longer prompt"),
  effective_from: instantSchema.nullable(),
  effective_until: instantSchema.nullable().describe("The instant at which it ends"),
  ...fieldsOf(
    UNIT_NAMES,
    moneySchema.optional().describe("US dollars for a million tokens, or for one of a per_ unit"),
  ),
  alias_of: text.describe("The model to price it as"),
  surcharge_percent: percent.describe("On top of the list price, as part of the cost"),
  discount_percent: percent.describe("Off the list price"),
  markup_percent: percent.describe("For chargeback, kept apart from cost"),
  note: text,
});

export const storedRuleSchema = ruleSchema.extend({
  from_file: z.boolean().describe("It comes from the server's --prices file, and is changed there"),
  managed_by: z.enum(["tenant", "platform"]).describe("Who wrote it. Only the platform changes a rule of its own"),
  updated_by: z.string(),
  updated_at: instantSchema,
});

const priceLockSchema = z.object({
  tenant_id: z.string(),
  locked_by: z.enum(["hard_budget", "markup"]).describe("What of the platform's covers the tenant"),
  own_rule_ids: z.array(z.int()).describe("The rules that the tenant made before, which still apply"),
});
export type PriceLock = z.output<typeof priceLockSchema>;

export const ruleListSchema = z.object({
  rules: z.array(storedRuleSchema),
  locks: z
    .array(priceLockSchema)
    .describe("Tenants whose prices only the platform may change: the one asked about, or all with rules of their own"),
});

export const ruleImportSchema = outcomeSchema.extend({
  added: z.array(storedRuleSchema).describe("The sheet's rules that were stored; none in a preview"),
  unchanged: z.int(),
});

export const catalogSchema = z.object({
  date: instantSchema,
  providers: z.array(z.object({ id: z.string(), models: z.int() })),
});

export const catalogUpdateSchema = z.object({
  date: instantSchema,
  models: z.int(),
  models_added: z.int(),
  models_removed: z.int(),
  prices_changed: z.int(),
});

export const modelListSchema = z.object({
  models: z.array(
    z.object({
      provider: z.string(),
      model: z.string(),
      tier: z.string().nullable(),
      input: moneySchema.describe("US dollars for a million tokens"),
      output: moneySchema.describe("US dollars for a million tokens"),
      context_window: z.int().nullable(),
      deprecated: z.boolean(),
    }),
  ),
});

export const lineSchema = z.object({
  label: z.string(),
  side: z.enum(["input", "output"]),
  unit: z.string().nullable(),
  quantity: z.number().nullable(),
  rate_usd: moneySchema.nullable().describe("The price of `per` units"),
  per: z.int().nullable(),
  amount_usd: moneySchema,
});

export const eventPriceSchema = z.object({
  id: z.string(),
  provider: text,
  model: text,
  tier: text,
  cost_usd: money,
  cost_input_usd: money,
  cost_output_usd: money,
  cost_source: costSourceSchema,
  markup_usd: money,
  cache_savings_usd: money,
  basis: text,
  summary: z.string(),
  assumptions,
  catalog_entry: text,
  service_tier: text.describe("The service tier whose rates were used, if not the standard one"),
  prompt_tokens_over: z.int().nullable(),
  surcharge_percent: percent,
  discount_percent: percent,
  markup_percent: percent,
  rule_ids: z.object({ rate: ruleId, alias: ruleId, surcharge: ruleId, discount: ruleId, markup: ruleId }),
  lines: z.array(lineSchema).describe("They add up to cost_usd"),
  repriced_cost_usd: money.describe("What a re-pricing would make of it now"),
  history: z.array(
    z.object({
      repricing_id: z.int(),
      at: instantSchema,
      actor: z.string(),
      reason: z.string(),
      old_cost_usd: money,
      new_cost_usd: money,
      old_markup_usd: money,
      new_markup_usd: money,
      old_source: costSourceSchema,
      new_source: costSourceSchema,
      old_basis: text,
      new_basis: text,
    }),
  ),
  history_trimmed: z.boolean().describe("Whether retention may have deleted older entries of the history"),
});

export const explanationSchema = z.object({
  summary: z.string(),
  assumptions,
  provider: text.describe("Who bills it"),
  catalog_entry: text,
  catalog_date: instantSchema,
  tier: text,
  cost_source: costSourceSchema,
  rates: z.array(z.object({ unit: z.string(), per: z.int(), rate_usd: moneySchema, list_rate_usd: money })),
  rules: z.array(ruleSchema.extend({ applies: z.boolean(), why: z.string() })),
  example: z.object({ cost_usd: money, markup_usd: money, lines: z.array(lineSchema) }),
});

/** So that a request for a preview ends in seconds. The command has no such limit. */
export const PREVIEW_CALLS_MAX = 500_000;

const differenceShape = {
  calls_changed: z.int(),
  newly_priced_calls: z.int(),
  newly_unpriced_calls: z.int(),
  old_cost_usd: moneySchema,
  new_cost_usd: moneySchema,
  difference_usd: moneySchema,
  markup_difference_usd: moneySchema,
};

export const previewSchema = z.object({
  prices_version: z.int(),
  calls_examined: z.int(),
  complete: z.boolean().describe(`False if it stopped after the oldest ${PREVIEW_CALLS_MAX} calls`),
  archived_before: instantSchema.nullable().describe("Archived calls are not re-priced"),
  warnings: z.array(z.string()).describe("They name any closed month that it touches"),
  ...differenceShape,
  by_model: z.array(z.object({ provider: z.string().nullable(), model: z.string().nullable(), ...differenceShape })),
});

export const REPRICING_STATUSES = ["running", "done", "cancelled"] as const;

export const repricingSchema = z.object({
  id: z.int(),
  tenant_id: z.string().nullable(),
  selection: z.object({
    from: z.iso.datetime().nullable(),
    until: z.iso.datetime().nullable(),
    filters: z.array(
      z.object({ field: z.string(), values: z.array(z.string().nullable()), negated: z.boolean().optional() }),
    ),
  }),
  actor: z.string(),
  reason: z.string(),
  status: z.enum(REPRICING_STATUSES),
  prices_version: z.int().nullable().describe("The prices that it keeps to, whatever changes while it runs"),
  reached: z.iso.datetime().nullable().describe("Calls before this time are done"),
  calls_examined: z.int(),
  calls_changed: z.int(),
  old_cost_usd: moneySchema,
  new_cost_usd: moneySchema,
  difference_usd: moneySchema,
  created_at: instantSchema,
  finished_at: instantSchema.nullable(),
  history_removed_at: instantSchema.nullable().describe("When retention deleted the old and new price of each call"),
});

export const repricingListSchema = z.object({ repricings: z.array(repricingSchema) });
