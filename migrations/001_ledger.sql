-- One row per billed call, in weekly partitions that are made as they are needed.
-- Fixed-width columns come first, so that rows carry no padding.
create table calls (
  called_at timestamptz not null,
  synced_at timestamptz not null,
  prompt_tokens integer,
  completion_tokens integer,
  cache_read_tokens integer,
  cache_write_tokens integer,
  reasoning_tokens integer,
  input_characters integer,
  output_characters integer,
  latency_ms integer,
  first_token_ms integer,
  failed boolean not null,
  trace_id bytea not null,
  span_id bytea not null,
  realm text collate "C" not null,
  tenant_id text collate "C" not null,
  project_id text collate "C",
  user_id text collate "C",
  session_id text collate "C",
  agent_name text collate "C",
  agent_id text collate "C",
  service text collate "C",
  environment text collate "C",
  endpoint text collate "C",
  sprint_id text collate "C",
  feature text collate "C",
  operation text collate "C",
  task_type text collate "C",
  task_id text collate "C",
  job_type text collate "C",
  node text collate "C",
  request_id text collate "C",
  actor_type text collate "C",
  actor_id text collate "C",
  provider text collate "C",
  model text collate "C",
  requested_model text collate "C",
  response_id text collate "C",
  scope text collate "C" not null,
  service_tier text collate "C",
  call_kind text collate "C" not null,
  error_type text collate "C",
  reservation_id text collate "C",
  tier text collate "C",
  cost_source text collate "C",
  price_basis text collate "C",
  cost_usd numeric(30, 12),
  cost_input_usd numeric(30, 12),
  cost_output_usd numeric(30, 12),
  markup_usd numeric(30, 12),
  cache_savings_usd numeric(30, 12),
  saved_by_cache_usd numeric(30, 12),
  saved_by_cascade_usd numeric(30, 12),
  saved_by_compression_usd numeric(30, 12),
  reported_cost_usd numeric(30, 12),
  reported_input_cost_usd numeric(30, 12),
  reported_output_cost_usd numeric(30, 12),
  estimated_cost_usd numeric(30, 12),
  tags jsonb,
  usage_details jsonb,
  saving jsonb,
  primary key (trace_id, span_id, realm, called_at)
) partition by range (called_at);

create index calls_by_time on calls (called_at);
create index calls_by_user on calls (user_id, called_at) where user_id is not null;
create index calls_by_session on calls (session_id) where session_id is not null;
create index calls_by_request on calls (request_id) where request_id is not null;

-- Spans that reported a call but have no row of their own: wrappers, and second records of one call.
-- They are remembered so that one re-sent after its ancestry has expired is still not billed.
create table unbilled_spans (
  called_at timestamptz not null,
  trace_id bytea not null,
  span_id bytea not null,
  realm text collate "C" not null,
  primary key (trace_id, span_id, realm, called_at)
) partition by range (called_at);

-- Ancestry: what each delivery added to a trace. Parts are numbered, so of two writers that read the same
-- parts only one can add the next. A generation is a period of arrival, and expires as a whole partition.
create table trace_parts (
  generation integer not null,
  part integer not null,
  trace_id bytea not null,
  realm text collate "C" not null,
  spans text not null,
  primary key (trace_id, realm, part, generation)
) partition by list (generation);

create table generations (
  generation integer primary key,
  opened_at timestamptz not null default now()
);
insert into generations (generation) values (1);
create table trace_parts_1 partition of trace_parts for values in (1);

-- Every change to `calls` that has not been folded into rollups, budgets and metrics yet: sign 1 for a row
-- added, -1 for a row taken back. `settled` says that the trace's root had arrived.
create table journal (
  like calls,
  batch_id bigint not null,
  sign smallint not null,
  settled boolean not null
) with (vacuum_truncate = false, autovacuum_analyze_threshold = 2000000000);
-- Statistics of a table that empties every second only mislead the planner, which should always use the index.
alter table journal alter column batch_id set statistics 0;
create index journal_by_batch on journal (batch_id);

-- `settled_traces` lists traces with earlier, unsettled rows whose root came with this batch.
create table journal_batches (
  batch_id bigint generated always as identity primary key,
  written_at timestamptz not null default now(),
  row_count integer not null default 0,
  settled_traces bytea[] not null default '{}'
) with (vacuum_truncate = false);

-- Folded totals plus this view, read in one statement, always equal the rows.
create view unfolded as
select * from journal where batch_id = any (array(select batch_id from journal_batches));

create view llm_usage as
select
  encode(trace_id, 'hex') as trace_id,
  encode(span_id, 'hex') as span_id,
  called_at,
  synced_at,
  tenant_id, project_id, user_id, session_id, agent_name, agent_id, service, environment, endpoint, sprint_id,
  feature, operation, task_type, task_id, job_type, node, request_id, actor_type, actor_id,
  coalesce(tags, '{}') as tags,
  provider,
  model,
  coalesce(requested_model, model) as requested_model,
  tier,
  service_tier,
  call_kind,
  response_id,
  case when failed then 'error' else 'ok' end as status,
  error_type,
  prompt_tokens::bigint as input_tokens,
  completion_tokens::bigint as output_tokens,
  coalesce(prompt_tokens::bigint + completion_tokens, prompt_tokens, completion_tokens) as total_tokens,
  cache_write_tokens::bigint as cache_creation_tokens,
  cache_read_tokens::bigint as cache_read_tokens,
  reasoning_tokens::bigint as reasoning_tokens,
  input_characters,
  output_characters,
  cost_input_usd,
  cost_output_usd,
  cost_usd as cost_total_usd,
  cost_source,
  markup_usd,
  cache_savings_usd,
  saved_by_cache_usd,
  saved_by_cascade_usd,
  saved_by_compression_usd,
  latency_ms,
  first_token_ms
from calls;

create table api_keys (
  id text primary key,
  secret_hash bytea not null unique,
  name text not null,
  role text not null,
  tenant_id text,
  spans_per_second integer,
  created_at timestamptz not null default now(),
  revoked_at timestamptz
);

-- Who changed what, and why.
create table audit_log (
  id bigint generated always as identity primary key,
  at timestamptz not null default now(),
  tenant_id text,
  actor text not null,
  action text not null,
  detail jsonb not null
);

-- One row. Calls before the horizon, a Monday at 00:00 UTC, have been archived; null means that none has.
create table retention (horizon timestamptz);
insert into retention values (null);
