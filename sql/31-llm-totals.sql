-- Public, like `llm_usage`, and with its column names: its totals by quarter of an hour, for dashboards over many calls.
-- A combination may have several rows, some of them negative, so always add them up.
create or replace view llm_totals as
select
  bucket, tenant_id, project_id, operation, agent_name, provider, model, tier, status, calls, unpriced_calls,
  input_tokens, output_tokens, cache_read_tokens, cache_creation_tokens, cost_total_usd,
  cache_savings_usd, saved_by_cache_usd, saved_by_cascade_usd, saved_by_compression_usd,
  m.canonical as canonical_model, p.canonical as canonical_provider, subscription_value_usd
from (
  select
    bucket, tenant_id, project_id, operation, agent_name, provider, model, tier, status, calls, unpriced_calls,
    prompt_tokens as input_tokens,
    completion_tokens as output_tokens,
    cache_read_tokens,
    cache_write_tokens as cache_creation_tokens,
    cost_usd as cost_total_usd,
    cache_savings_usd, saved_by_cache_usd, saved_by_cascade_usd, saved_by_compression_usd, subscription_value_usd
  from rollup_models_quarter_hourly
  where (tenant_id, date_bin('24 hours', bucket, timestamptz 'epoch')) not in (
    select tenant_id, day from rollup_overflows
    where fields && '{project_id,operation,agent_name,provider,model,tier}'
      and day >= (select coalesce(horizon, '-infinity') from retention))
  union all
  select
    date_bin('15 minutes', called_at, timestamptz 'epoch'),
    tenant_id, project_id, operation, agent_name, provider, model, tier, case when failed then 'error' else 'ok' end,
    sign, sign * (cost_usd is null)::int,
    sign * prompt_tokens, sign * completion_tokens, sign * cache_read_tokens, sign * cache_write_tokens,
    sign * cost_usd, sign * cache_savings_usd,
    sign * saved_by_cache_usd, sign * saved_by_cascade_usd, sign * saved_by_compression_usd,
    sign * subscription_value_usd
  from unfolded
  where (tenant_id, date_bin('24 hours', called_at, timestamptz 'epoch')) not in (
    select tenant_id, day from rollup_overflows where fields && '{project_id,operation,agent_name,provider,model,tier}')
  union all
  select
    bucket, tenant_id, project_id, operation, agent_name, provider, model, tier, case when failed then 'error' else 'ok' end,
    1, (cost_usd is null)::int, prompt_tokens, completion_tokens, cache_read_tokens, cache_write_tokens,
    cost_usd, cache_savings_usd, saved_by_cache_usd, saved_by_cascade_usd, saved_by_compression_usd, subscription_value_usd
  from overflowed_calls where fields && '{project_id,operation,agent_name,provider,model,tier}'
) totals
left join spellings m on m.field = 'model' and m.spelling = model
left join spellings p on p.field = 'provider' and p.spelling = provider;
