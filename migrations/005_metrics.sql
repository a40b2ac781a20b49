-- One row: what the server that started last was configured with. Every replica and command folds by it, so all of
-- them give the same figures. It is null until then.
create table metric_settings (settings jsonb);
insert into metric_settings values (null);

-- The counters behind /metrics: one row per combination of labels, so the table is as small as the cap on those.
-- Each of the three maps a measure's name to a whole number, as text. `added` and `reversed` never decrease;
-- `archived` is the part of their difference whose calls have left the ledger.
create table metric_label_sets (
  id integer primary key,
  labels jsonb not null,
  added jsonb not null,
  reversed jsonb not null,
  archived jsonb not null
) with (fillfactor = 50);

-- Rows of the journal whose trace has no root yet. They wait here, so that a change of owner that the root brings
-- cancels out before any counter has moved. `labels` is in the order of the settings.
create table metric_pending (
  staged_at timestamptz not null,
  prompt_tokens integer,
  completion_tokens integer,
  cache_read_tokens integer,
  cache_write_tokens integer,
  reasoning_tokens integer,
  latency_ms integer,
  first_token_ms integer,
  sign smallint not null,
  failed boolean not null,
  trace_id bytea not null,
  span_id bytea not null,
  labels text[] collate "C" not null,
  cost_usd numeric,
  cache_savings_usd numeric,
  saved_by_cache_usd numeric,
  saved_by_cascade_usd numeric,
  saved_by_compression_usd numeric,
  usage_details jsonb
);
create index metric_pending_by_trace on metric_pending (trace_id, span_id);
create index metric_pending_by_time on metric_pending (staged_at);

-- Public, like `llm_usage`, and with its column names: its totals by quarter of an hour, for dashboards over many calls.
-- A combination may have several rows, some of them negative, so always add them up.
create view llm_totals as
select
  bucket, tenant_id, project_id, operation, agent_name, provider, model, tier, status, calls, unpriced_calls,
  prompt_tokens as input_tokens,
  completion_tokens as output_tokens,
  cache_read_tokens,
  cache_write_tokens as cache_creation_tokens,
  cost_usd as cost_total_usd,
  cache_savings_usd, saved_by_cache_usd, saved_by_cascade_usd, saved_by_compression_usd
from rollup_models_quarter_hourly
union all
select
  date_bin('15 minutes', called_at, timestamptz 'epoch'),
  tenant_id, project_id, operation, agent_name, provider, model, tier, case when failed then 'error' else 'ok' end,
  sign, sign * (cost_usd is null)::int,
  sign * prompt_tokens, sign * completion_tokens, sign * cache_read_tokens, sign * cache_write_tokens,
  sign * cost_usd, sign * cache_savings_usd,
  sign * saved_by_cache_usd, sign * saved_by_cascade_usd, sign * saved_by_compression_usd
from unfolded;
