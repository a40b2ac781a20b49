-- Public. The calls that share a request id, or a trace if they have none, as src/features/reports/runs.ts lists them.

-- One row for each request.
create or replace view llm_requests as
select
  tenant_id,
  coalesce(request_id, encode(trace_id, 'hex')) as request_id,
  bool_or(request_id is not null) as has_request_id,
  min(encode(trace_id, 'hex') collate "C") as trace_id,
  min(project_id) as project_id,
  min(user_id) as user_id,
  min(session_id) as session_id,
  min(called_at) as started_at,
  (1000 * extract(epoch from
    max(called_at + coalesce(latency_ms, 0) * interval '1 millisecond') - min(called_at)))::bigint as duration_ms,
  count(*) as calls,
  count(*) filter (where failed) as failed_calls,
  count(*) - count(cost_usd) as unpriced_calls,
  coalesce(sum(prompt_tokens), 0) as input_tokens,
  coalesce(sum(completion_tokens), 0) as output_tokens,
  coalesce(sum(prompt_tokens), 0) + coalesce(sum(completion_tokens), 0) as total_tokens,
  coalesce(sum(cache_write_tokens), 0) as cache_creation_tokens,
  coalesce(sum(cache_read_tokens), 0) as cache_read_tokens,
  coalesce(sum(reasoning_tokens), 0) as reasoning_tokens,
  sum(cost_usd) as cost_total_usd
from calls
where job_type is null
group by 1, 2;

-- One row for each background job.
create or replace view llm_jobs as
select
  tenant_id,
  coalesce(request_id, encode(trace_id, 'hex')) as request_id,
  job_type,
  bool_or(request_id is not null) as has_request_id,
  min(encode(trace_id, 'hex') collate "C") as trace_id,
  min(project_id) as project_id,
  min(user_id) as user_id,
  min(session_id) as session_id,
  min(called_at) as started_at,
  (1000 * extract(epoch from
    max(called_at + coalesce(latency_ms, 0) * interval '1 millisecond') - min(called_at)))::bigint as duration_ms,
  count(*) as calls,
  count(*) filter (where failed) as failed_calls,
  count(*) - count(cost_usd) as unpriced_calls,
  coalesce(sum(prompt_tokens), 0) as input_tokens,
  coalesce(sum(completion_tokens), 0) as output_tokens,
  coalesce(sum(prompt_tokens), 0) + coalesce(sum(completion_tokens), 0) as total_tokens,
  coalesce(sum(cache_write_tokens), 0) as cache_creation_tokens,
  coalesce(sum(cache_read_tokens), 0) as cache_read_tokens,
  coalesce(sum(reasoning_tokens), 0) as reasoning_tokens,
  sum(cost_usd) as cost_total_usd
from calls
where job_type is not null
group by 1, 2, 3;
