import { DOUBT_COLUMNS } from "../../model/call.ts";
import { FINDING_KINDS, type FindingKind } from "../../model/findings.ts";
import { DAY_MS, HOUR_MS } from "../../platform/calendar.ts";

/** Null only when the call has no usage at all. */
export const TOTAL_TOKENS_SQL = "coalesce(prompt_tokens + completion_tokens, prompt_tokens, completion_tokens)";

export const NO_USAGE = "(prompt_tokens is null and completion_tokens is null and usage_details is null)";
const tokensOf = (kind: string): string => `case when call_kind = '${kind}' then ${TOTAL_TOKENS_SQL} end`;

/** What one row of `calls` adds to each sum. Only sums are kept, so that a call can be taken back. */
const SUM_SQL = {
  calls: "1",
  failed_calls: "failed::int",
  unpriced_calls: "(cost_usd is null)::int",
  missing_usage_calls: `${NO_USAGE}::int`,
  prompt_tokens: "prompt_tokens",
  completion_tokens: "completion_tokens",
  cache_read_tokens: "cache_read_tokens",
  cache_write_tokens: "cache_write_tokens",
  reasoning_tokens: "reasoning_tokens",
  structured_output_tokens: tokensOf("structured_output"),
  streaming_tokens: tokensOf("streaming"),
  embedding_tokens: tokensOf("embedding"),
  timed_calls: "(latency_ms is not null)::int",
  latency_ms: "latency_ms",
  cost_usd: "cost_usd",
  cost_input_usd: "cost_input_usd",
  cost_output_usd: "cost_output_usd",
  markup_usd: "markup_usd",
  cache_savings_usd: "cache_savings_usd",
  saved_by_cache_usd: "saved_by_cache_usd",
  saved_by_cascade_usd: "saved_by_cascade_usd",
  saved_by_compression_usd: "saved_by_compression_usd",
  subscription_value_usd: "subscription_value_usd",
} as const;

export type Sum = keyof typeof SUM_SQL;
export const SUMS = Object.keys(SUM_SQL) as Sum[];

export const isMoney = (name: string): boolean => name.endsWith("_usd");

/** A sum over rows of `calls`, or with `signed` over rows of the journal. It is never null. */
export function sumOfCalls(sum: Sum, signed = false): string {
  const sql = SUM_SQL[sum];
  // Negating a numeric is much cheaper than multiplying it.
  const weighted = isMoney(sum) ? `case when sign > 0 then ${sql} else -${sql} end` : `sign * (${sql})`;
  return `coalesce(sum(${signed ? weighted : sql}), 0)`;
}

/** Whether a call carries a finding. The index `calls_in_doubt` has the same condition. */
export const IN_DOUBT_SQL = `(${[...DOUBT_COLUMNS, "duplicate_of"].map((column) => `${column} is not null`).join(" or ")})`;

function kindSql(kind: FindingKind): string {
  const tests = DOUBT_COLUMNS.map((column) => `${column} ? '${kind}'`);
  if (kind === "possible_duplicates") tests.push("duplicate_of is not null");
  return `case when ${tests.join(" or ")} then '${kind}' end`;
}

const DERIVED_DIMENSIONS: Readonly<Record<string, string>> = {
  status: `(case when failed then 'error' else 'ok' end collate "C")`,
  usage: `(case when ${NO_USAGE} then 'missing' when usage_estimated then 'estimated' else 'known' end collate "C")`,
  findings: `(case when ${IN_DOUBT_SQL} then concat_ws(',', ${FINDING_KINDS.map(kindSql).join(", ")}) end collate "C")`,
};

/** A dimension's value on a row of `calls` or of the journal. */
export const dimensionOfCall = (dimension: string): string => DERIVED_DIMENSIONS[dimension] ?? dimension;

export interface Rollup {
  readonly table: string;
  readonly bucketMs: number;
  readonly dimensions: readonly string[];
  /** Its new rows are counted, to tell when a field may have too many values. */
  readonly isWatched?: boolean;
  /** It is made in the background, and holds neither the latest calls nor archived ones. */
  readonly isDeferred?: boolean;
  /** A dimension with a value for every few calls. The table is worth reading only to group by it. */
  readonly unit?: string;
}

/** Every zone's offset is a whole number of these, so their totals fall on one side of any local midnight. */
export const QUARTER_HOUR_MS = 900_000;

export const bucketSql = (time: string, bucketMs: number): string =>
  `date_bin('${bucketMs / 1000} seconds', ${time}, timestamptz 'epoch')`;

const TOTALS = ["tenant_id", "project_id", "operation"];
const MODELS = [...TOTALS, "agent_name", "actor_type", "provider", "model", "tier", "status"];
const OWNERS = [
  ...MODELS,
  ...["service", "environment", "endpoint", "sprint_id", "feature", "task_type", "job_type", "node"],
  ...["call_kind", "service_tier", "cost_source", "usage", "service_version"],
];

/** Kept narrow, so that it stops growing once every user is active every day. */
export const USER_ROLLUP: Rollup = {
  table: "rollup_users_daily",
  bucketMs: DAY_MS,
  dimensions: ["tenant_id", "user_id", "job_type"],
};

export const SOURCE_ROLLUP: Rollup = {
  table: "rollup_sources_daily",
  bucketMs: DAY_MS,
  dimensions: ["tenant_id", "service", "scope", "findings"],
  isWatched: true,
};

export const MODEL_ROLLUP: Rollup = { table: "rollup_models_daily", bucketMs: DAY_MS, dimensions: MODELS };

export const OWNER_ROLLUP: Rollup = {
  table: "rollup_owners_daily",
  bucketMs: DAY_MS,
  dimensions: OWNERS,
  isWatched: true,
};

/** Over dimensions that have few values, or else overflow. */
export const SHARED_ROLLUPS: readonly Rollup[] = [
  { table: "rollup_totals_daily", bucketMs: DAY_MS, dimensions: TOTALS },
  { table: "rollup_totals_quarter_hourly", bucketMs: QUARTER_HOUR_MS, dimensions: TOTALS },
  MODEL_ROLLUP,
  { table: "rollup_models_quarter_hourly", bucketMs: QUARTER_HOUR_MS, dimensions: MODELS },
  OWNER_ROLLUP,
  SOURCE_ROLLUP,
];

/** Narrowest first: a report reads the first that has its dimensions. */
export const ROLLUPS: readonly Rollup[] = [...SHARED_ROLLUPS, USER_ROLLUP];

export const TASK_ROLLUP: Rollup = {
  table: "rollup_tasks_hourly",
  bucketMs: HOUR_MS,
  dimensions: ["tenant_id", "project_id", "agent_name", "task_id", "cost_source"],
  isDeferred: true,
  unit: "task_id",
};

/** Narrowest first. Those by quarter of an hour serve the days of other time zones. */
export const DEFERRED_ROLLUPS: readonly Rollup[] = [
  {
    table: "rollup_sources_quarter_hourly",
    bucketMs: QUARTER_HOUR_MS,
    dimensions: SOURCE_ROLLUP.dimensions,
    isDeferred: true,
  },
  { table: "rollup_owners_quarter_hourly", bucketMs: QUARTER_HOUR_MS, dimensions: OWNERS, isDeferred: true },
  {
    table: "rollup_sessions_hourly",
    bucketMs: HOUR_MS,
    dimensions: ["tenant_id", "project_id", "session_id"],
    isDeferred: true,
    unit: "session_id",
  },
  TASK_ROLLUP,
];
