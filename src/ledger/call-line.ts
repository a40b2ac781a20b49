import { formatUsd, type Picodollars } from "../core/money.ts";
import { COPY_NULL, copyText } from "../postgres/copy.ts";
import type { Call } from "./call.ts";

const time = (value: Date): string => value.toISOString();
const count = (value: number | null): string => (value === null ? COPY_NULL : String(value));
const flag = (value: boolean): string => (value ? "t" : "f");
const id = (hex: string): string => `\\\\x${hex}`;
const money = (value: Picodollars | null): string => (value === null ? COPY_NULL : formatUsd(value));
const json = (value: object | null): string => (value === null ? COPY_NULL : copyText(JSON.stringify(value)));

/**
 * A row in COPY's text format, without the line end, in the order of the columns of `calls`. It is spelled out
 * because reading sixty properties by a computed name is several times slower.
 */
export function callLine(call: Call): string {
  return [
    time(call.called_at),
    time(call.synced_at),
    count(call.prompt_tokens),
    count(call.completion_tokens),
    count(call.cache_read_tokens),
    count(call.cache_write_tokens),
    count(call.reasoning_tokens),
    count(call.input_characters),
    count(call.output_characters),
    count(call.latency_ms),
    count(call.first_token_ms),
    flag(call.failed),
    id(call.trace_id),
    id(call.span_id),
    copyText(call.realm),
    copyText(call.tenant_id),
    copyText(call.project_id),
    copyText(call.user_id),
    copyText(call.session_id),
    copyText(call.agent_name),
    copyText(call.agent_id),
    copyText(call.service),
    copyText(call.environment),
    copyText(call.endpoint),
    copyText(call.sprint_id),
    copyText(call.feature),
    copyText(call.operation),
    copyText(call.task_type),
    copyText(call.task_id),
    copyText(call.job_type),
    copyText(call.node),
    copyText(call.request_id),
    copyText(call.actor_type),
    copyText(call.actor_id),
    copyText(call.provider),
    copyText(call.model),
    copyText(call.requested_model),
    copyText(call.response_id),
    copyText(call.scope),
    copyText(call.service_tier),
    copyText(call.call_kind),
    copyText(call.error_type),
    copyText(call.reservation_id),
    copyText(call.tier),
    copyText(call.cost_source),
    copyText(call.price_basis),
    money(call.cost_usd),
    money(call.cost_input_usd),
    money(call.cost_output_usd),
    money(call.markup_usd),
    money(call.cache_savings_usd),
    money(call.saved_by_cache_usd),
    money(call.saved_by_cascade_usd),
    money(call.saved_by_compression_usd),
    money(call.reported_cost_usd),
    money(call.reported_input_cost_usd),
    money(call.reported_output_cost_usd),
    money(call.estimated_cost_usd),
    json(call.tags),
    json(call.usage_details),
    json(call.saving),
  ].join("\t");
}
