// The parts of the API's answers that more than one page reads. GET /openapi.json has them whole.

export type Scope = Readonly<Record<string, string>>;

export interface Caller {
  actor: string;
  role: "read" | "admin" | "platform";
  tenant_id: string | null;
}

export interface Pagination {
  page: number;
  limit: number;
  total: number;
}

export interface Measures {
  calls: number;
  tokens: number;
  cost_usd: number | null;
  unpriced_calls: number;
  failed_calls: number;
  missing_usage_calls: number;
  avg_latency_ms: number | null;
  cache_hit_rate: number | null;
  success_rate: number | null;
}

/** It also has each field that it was grouped by. */
export type Group = Measures & Readonly<Record<string, unknown>>;

export const valueIn = (row: object, field: string): string | null => {
  const value: unknown = Reflect.get(row, field);
  return typeof value === "string" ? value : null;
};

export interface Breakdown {
  rows: Group[];
  total: Measures;
  pagination: Pagination;
  archived_before: string | null;
}

export interface Call {
  id: string;
  trace_id: string;
  span_id: string;
  created_at: string;
  provider: string | null;
  model: string | null;
  service_tier: string | null;
  project_id: string | null;
  user_id: string | null;
  prompt_tokens: number | null;
  completion_tokens: number | null;
  total_tokens: number | null;
  cache_read_tokens: number | null;
  cache_write_tokens: number | null;
  reasoning_tokens: number | null;
  cost_usd: number | null;
  status: "ok" | "error";
  latency_ms: number | null;
  first_token_ms: number | null;
  tags: Scope;
}

export interface Calls {
  events: Call[];
  pagination: Pagination;
  archived_before: string | null;
}

export interface PriceLine {
  label: string;
  quantity: number | null;
  rate_usd: number | null;
  per: number | null;
  amount_usd: number;
}

export interface Estimate {
  date: string;
  expected_usd: number;
  low_usd: number;
  high_usd: number;
}

export interface RunOut {
  id: string;
  exhausted: boolean;
  runs_out_on: string | null;
}

export interface Forecast {
  confidence: number;
  history_days: number;
  today: Estimate;
  forecast: Estimate[];
  total: Omit<Estimate, "date">;
  budgets: RunOut[];
}

export type Manager = "tenant" | "platform" | "config";

/** What budgets and limits share. */
export interface ScopedRule {
  id: string;
  name: string;
  scope: Scope;
  each: string | null;
  is_active: boolean;
  managed_by: Manager;
}

export interface Standing {
  member: Scope | null;
  period_start: string | null;
  resets_at: string | null;
  increase_usd: number;
  effective_limit_usd: number;
  spend_usd: number;
  reserved_usd: number;
  remainder_usd: number;
  percentage: number;
  unpriced_calls: number;
}

export interface Budget extends ScopedRule, Standing {
  limit_usd: number;
  period: "daily" | "weekly" | "monthly" | "never";
  time_zone: string;
  week_start: string;
  thresholds: number[];
  hard_limit: boolean;
  auto_downgrade: boolean;
  downgrade_at_percent: number;
  downgrade_to: string | null;
  allow_unpriced: boolean;
}

export interface Alert {
  id: string;
  kind: string;
  severity: "info" | "warning" | "critical";
  status: "pending" | "acknowledged" | "resolved";
  title: string;
  message: string;
  scope: Scope;
  budget_id: string | null;
  period_start: string | null;
  ends_at: string | null;
  created_at: string;
  escalated_at: string | null;
  acknowledged_by: string | null;
}

export interface Alerts {
  alerts: Alert[];
  pagination: Pagination;
}
