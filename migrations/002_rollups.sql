-- Totals of `calls`, kept by src/ledger/rollups. A row is one stretch of UTC time and one combination of dimensions.
-- `key` is a hash of the dimensions: together they may be null, or too long for an index entry.
create table rollup_template (
  bucket timestamptz not null,
  calls bigint not null,
  failed_calls bigint not null,
  unpriced_calls bigint not null,
  missing_usage_calls bigint not null,
  prompt_tokens bigint not null,
  completion_tokens bigint not null,
  cache_read_tokens bigint not null,
  cache_write_tokens bigint not null,
  reasoning_tokens bigint not null,
  structured_output_tokens bigint not null,
  streaming_tokens bigint not null,
  embedding_tokens bigint not null,
  timed_calls bigint not null,
  latency_ms bigint not null,
  cost_usd numeric not null,
  cost_input_usd numeric not null,
  cost_output_usd numeric not null,
  markup_usd numeric not null,
  cache_savings_usd numeric not null,
  saved_by_cache_usd numeric not null,
  saved_by_cascade_usd numeric not null,
  saved_by_compression_usd numeric not null,
  key bytea not null,
  tenant_id text collate "C" not null,
  primary key (bucket, key)
);

-- The room left in each page lets a fold update a row without touching the indexes.
create table rollup_totals_daily (
  like rollup_template including all,
  project_id text collate "C",
  operation text collate "C"
) with (fillfactor = 85);
create table rollup_totals_quarter_hourly (like rollup_totals_daily including all) with (fillfactor = 85);

create table rollup_models_daily (
  like rollup_totals_daily including all,
  agent_name text collate "C",
  actor_type text collate "C",
  provider text collate "C",
  model text collate "C",
  tier text collate "C",
  status text collate "C" not null
) with (fillfactor = 85);
create table rollup_models_quarter_hourly (like rollup_models_daily including all) with (fillfactor = 85);

create table rollup_owners_daily (
  like rollup_models_daily including all,
  service text collate "C",
  environment text collate "C",
  endpoint text collate "C",
  sprint_id text collate "C",
  feature text collate "C",
  task_type text collate "C",
  job_type text collate "C",
  node text collate "C",
  call_kind text collate "C" not null,
  service_tier text collate "C",
  cost_source text collate "C",
  usage text collate "C" not null
) with (fillfactor = 85);

create table rollup_users_daily (
  like rollup_template including all,
  user_id text collate "C",
  job_type text collate "C"
) with (fillfactor = 85);
create index rollup_users_by_user on rollup_users_daily (user_id, bucket);

drop table rollup_template;
