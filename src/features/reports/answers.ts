import { z } from "zod";
import { COST_SOURCES } from "../../model/call.ts";
import { OWNER_FIELDS } from "../../model/owners.ts";
import { type Answer, fieldsOf, instantSchema, moneySchema } from "../../platform/schemas.ts";
import {
  archivedShape,
  leftOutShape,
  measuresSchema,
  paginationSchema,
  periodSchema,
  totalsRowSchema,
  withFindingsSchema,
} from "../../query/answers.ts";

const text = z.string().nullable();

const count = z.int().nullable();

const money = moneySchema.nullable();

/** One billed call, as the API shows it. */
export const eventSchema = z.object({
  id: z.string().describe("<trace_id>-<span_id>"),
  trace_id: z.string(),
  span_id: z.string(),
  created_at: instantSchema.describe("When the call began"),
  provider: text,
  model: text.describe("The model that answered, else the one requested"),
  prompt_tokens: count.describe("With cache reads and writes"),
  completion_tokens: count.describe("With reasoning"),
  total_tokens: count,
  cache_read_tokens: count,
  cache_write_tokens: count,
  reasoning_tokens: count,
  cost_usd: money,
  cost_input_usd: money,
  cost_output_usd: money,
  cost_source: z.enum(COST_SOURCES).nullable(),
  status: z.enum(["ok", "error"]),
  error_type: text,
  ...fieldsOf(OWNER_FIELDS, text),
  tags: z.record(z.string(), z.string()),
  requested_model: text,
  tier: text,
  service_tier: text,
  call_kind: z.string(),
  response_id: text,
  usage: z.enum(["known", "estimated", "missing"]).describe("Estimated where the provider gave no final counts"),
  usage_details: z.record(z.string(), z.number()).nullable(),
  input_characters: count,
  output_characters: count,
  latency_ms: count,
  first_token_ms: count,
  markup_usd: money,
  cache_savings_usd: money,
  saved_by_cache_usd: money,
  saved_by_cascade_usd: money,
  saved_by_compression_usd: money,
  scope: z.string().describe("The instrumentation that reported the call"),
  synced_at: instantSchema,
  canonical_provider: text.describe("One name for all of the provider's spellings"),
  canonical_model: text.describe("One name for all of the model's spellings"),
  region: text.describe("Where the call was bound to run, if anywhere"),
  subscription_value_usd: money.describe("What a call under a subscription would have cost by the token"),
});

export type UsageEvent = Answer<typeof eventSchema>;

export const eventListSchema = z.object({
  pagination: paginationSchema,
  total: measuresSchema
    .pick({ calls: true, tokens: true, cost_usd: true })
    .extend(leftOutShape)
    .describe("Of all pages"),
  next_cursor: z.string().nullable(),
  ...archivedShape,
  events: z.array(eventSchema),
});

export type EventList = Answer<typeof eventListSchema>;

export const summarySchema = z.object({
  total_calls: z.int(),
  total_tokens: z.int(),
  total_cost_usd: moneySchema,
  unpriced_calls: z.int(),
  by_day: z.array(z.object({ date: z.iso.date(), tokens: z.int(), cost_usd: moneySchema })),
  by_operation: z.array(z.object({ operation: z.string().nullable(), tokens: z.int(), cost_usd: moneySchema })),
  period: periodSchema,
  ...archivedShape,
});

export type Summary = Omit<Answer<typeof summarySchema>, "period">;

const coverageShape = { tenant_id: z.string().nullable().describe("The one tenant that it covers, or null for all") };

export const breakdownSchema = z.object({
  ...coverageShape,
  period: periodSchema,
  time_zone: z.string(),
  group_by: z.array(z.string()),
  rows: z.array(totalsRowSchema),
  total: measuresSchema,
  pagination: paginationSchema,
  ...archivedShape,
});

const periodTotalsSchema = z.object({ from: z.iso.date(), to: z.iso.date(), ...measuresSchema.shape });

export const comparisonSchema = z.object({
  period: z.enum(["day", "week", "month"]),
  total_cost_usd: moneySchema,
  total_tokens: z.int(),
  total_calls: z.int(),
  change_usd: moneySchema.describe("This period so far, less the whole period before"),
  change_percent: z.number().nullable().describe("Null when the period before cost nothing"),
  previous_to_date_usd: moneySchema.describe("What the period before had cost by the same point"),
  change_to_date_percent: z.number().nullable(),
  current: periodTotalsSchema,
  previous: periodTotalsSchema,
});

export type Comparison = Answer<typeof comparisonSchema>;

export const trendDaySchema = z.object({
  date: z.iso.date(),
  calls: z.int(),
  tokens: z.int(),
  cost_usd: moneySchema,
  unpriced_calls: z.int(),
  anomaly: z.boolean().describe("Whether the day cost far more than the days before it led one to expect"),
  expected_usd: moneySchema.nullable().describe("What was expected, for an anomaly"),
});

export const trendSchema = z.object({ total_cost_usd: moneySchema, days: z.array(trendDaySchema), ...archivedShape });

export type Trend = Answer<typeof trendSchema>;

export const runOutSchema = z.object({
  id: z.string(),
  name: z.string(),
  period: z.string(),
  member: z.record(z.string(), z.string()).nullable(),
  limit_usd: moneySchema.describe("With approved increases"),
  spend_usd: moneySchema,
  resets_at: instantSchema.nullable(),
  exhausted: z.boolean(),
  runs_out_on: z.iso.date().nullable().describe("Null if it should last until it resets, or for a year"),
  earliest_on: z.iso.date().nullable().describe("At the top of the forecast's interval"),
  latest_on: z.iso.date().nullable().describe("At the bottom of the forecast's interval"),
});

export type RunOut = Answer<typeof runOutSchema>;

const estimateSchema = z.object({ expected_usd: moneySchema, low_usd: moneySchema, high_usd: moneySchema });

export const forecastDaySchema = z.object({ date: z.iso.date(), ...estimateSchema.shape });

export const forecastSchema = z.object({
  days_ahead: z.int(),
  confidence: z.number().describe("The share of outcomes that should fall between low_usd and high_usd"),
  history_days: z.int().describe("The whole days that the forecast rests on; under 14 it is rough"),
  today: forecastDaySchema.extend({ cost_usd: moneySchema.describe("So far") }),
  forecast: z.array(forecastDaySchema).describe("From tomorrow on"),
  total: estimateSchema.describe("Of the days in forecast"),
  budgets: z.array(runOutSchema),
});

export type Forecast = Answer<typeof forecastSchema>;

export const unitCostSchema = z.object({
  count: z.int().describe("Those with a priced call; the other figures are over these"),
  unpriced: z.int().describe("Those with no priced call"),
  total_cost_usd: moneySchema,
  average_usd: moneySchema.nullable(),
  median_usd: moneySchema.nullable(),
  p95_usd: moneySchema.nullable(),
});

export type UnitCost = Answer<typeof unitCostSchema>;

export const unitCostsSchema = z.object({
  period: periodSchema,
  session: unitCostSchema,
  user: unitCostSchema,
  task: unitCostSchema,
  most_expensive_sessions: z.array(totalsRowSchema),
  ...archivedShape,
});

export type UnitCosts = Omit<Answer<typeof unitCostsSchema>, "period">;

export const agentEfficiencySchema = z.object({
  agent_type: z.string().nullable(),
  agent_name: z.string().nullable().describe("The same, by its name in events and filters"),
  tasks: z.int().describe("Distinct task ids with a priced call"),
  cost_per_task_usd: moneySchema.nullable().describe("Over the calls that have a task id"),
  cost_per_call_usd: moneySchema.nullable().describe("Over the priced calls"),
  ...measuresSchema.shape,
});

export const efficiencySchema = z.object({
  period: periodSchema,
  agents: z.array(agentEfficiencySchema),
  tasks_since: instantSchema
    .nullable()
    .describe("Set when latest_tasks left the calls before this out of tasks and cost_per_task_usd"),
  ...archivedShape,
});

export type Efficiency = Omit<Answer<typeof efficiencySchema>, "period">;

export const projectBreakdownSchema = z.object({
  project_id: z.string(),
  period: periodSchema,
  group_by: z.string(),
  rows: z.array(totalsRowSchema),
  total: measuresSchema,
  ...archivedShape,
});

export const UNATTRIBUTED = "unattributed";

const chargeSchema = z.object({
  calls: z.int(),
  tokens: z.int(),
  unpriced_calls: z.int().describe("Counted here, and in none of the amounts"),
  cost_usd: moneySchema,
  markup_usd: moneySchema,
  charge_usd: moneySchema.describe("The cost and the markup"),
});

export const statementLineSchema = z.object({
  name: z.string().describe(`The field's value, or "${UNATTRIBUTED}"`),
  unattributed: z.boolean(),
  ...chargeSchema.shape,
  share: z.number().nullable().describe("Of the total charge, 0 to 1"),
  ...leftOutShape,
});

export const statementSchema = z.object({
  ...coverageShape,
  month: z.string(),
  period: z.object({ from: z.iso.date(), to: z.iso.date() }),
  time_zone: z.string(),
  group_by: z.string(),
  ended: z.boolean().describe("Whether the month is over"),
  lines: z.array(statementLineSchema).describe("The dearest first; the unattributed line is always there, and last"),
  total: chargeSchema.extend(leftOutShape),
  with_findings: withFindingsSchema,
});

export type Statement = Answer<typeof statementSchema>;

const findingShape = {
  calls: z.int(),
  tokens: z.int(),
  fix: z.string(),
  filter: z.record(z.string(), z.string()).describe("The parameters of /api/v1/usage/events that list these calls"),
};

export const dataHealthSchema = z.object({
  total_calls: z.int(),
  total_cost_usd: moneySchema,
  unpriced_models: z.array(z.object({ provider: text, model: text, ...findingShape })),
  missing_usage: z.array(z.object({ service: text, provider: text, model: text, call_kind: text, ...findingShape })),
  unattributed: z.array(
    z.object({
      field: z.string(),
      attribute: z.string(),
      cost_usd: moneySchema,
      share: z.number().nullable().describe("Of the total cost, 0 to 1"),
      unpriced_calls: z.int(),
      ...leftOutShape,
      ...findingShape,
    }),
  ),
  period: periodSchema,
  ...archivedShape,
});

export type DataHealth = Omit<Answer<typeof dataHealthSchema>, "period">;

export const runFactsSchema = z.object({
  request_id: z.string().describe("The trace id, where the calls have no request id"),
  has_request_id: z.boolean().describe("Whether to find its calls by request_id, or by trace_id"),
  trace_id: z.string(),
  tenant_id: z.string(),
  session_id: z.string().nullable(),
  user_id: z.string().nullable(),
  job_type: z.string().nullable(),
  started_at: instantSchema,
  duration_ms: z.int().describe("From the start of the first call to the end of the last"),
});

export const requestSchema = runFactsSchema.extend({
  ...measuresSchema.shape,
  by_node: z.array(z.object({ node: z.string().nullable(), ...measuresSchema.shape })),
});

export const jobSchema = runFactsSchema.extend({
  ...measuresSchema.shape,
  by_call_kind: z.array(z.object({ call_kind: z.string(), ...measuresSchema.shape })),
});

/** What a page of requests, of jobs or of their totals has beside its list. */
export const analyticsPageShape = {
  period: periodSchema,
  total: measuresSchema,
  pagination: paginationSchema,
  ...archivedShape,
};

export const requestListSchema = z.object({ ...analyticsPageShape, requests: z.array(requestSchema) });

export const jobListSchema = z.object({ ...analyticsPageShape, jobs: z.array(jobSchema) });

export const runListSchema = z.object({ ...analyticsPageShape, runs: z.array(z.union([requestSchema, jobSchema])) });
