-- Public totals of `llm_usage` by owner, with its column names and, like it, without archived calls. A combination may
-- have several rows, some of them negative, so always add them up. Each view is its rollup and the journal, with calls
-- in their place where a field has overflowed.

-- By quarter of an hour.
create or replace view llm_owner_totals as
select bucket, tenant_id, project_id, service, environment, feature, agent_name, job_type, model,
  calls, unpriced_calls, prompt_tokens + completion_tokens as total_tokens, cost_usd as cost_total_usd
from rollup_owners_quarter_hourly
where (tenant_id, date_bin('24 hours', bucket, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{project_id,service,environment,feature,agent_name,job_type,model}')
union all
select date_bin('15 minutes', called_at, timestamptz 'epoch'), tenant_id, project_id, service, environment, feature, agent_name, job_type, model,
  sign, sign * (cost_usd is null)::int, sign * (coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0)), sign * cost_usd
from unfolded
where called_at < (select coalesce(counted_until, '-infinity') from rollup_progress)
  and (tenant_id, date_bin('24 hours', called_at, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{project_id,service,environment,feature,agent_name,job_type,model}')
union all
select bucket, tenant_id, project_id, service, environment, feature, agent_name, job_type, model,
  1, (cost_usd is null)::int, coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0), cost_usd
from overflowed_calls
where fields && '{project_id,service,environment,feature,agent_name,job_type,model}'
  and bucket < (select coalesce(counted_until, '-infinity') from rollup_progress)
union all
select date_bin('15 minutes', called_at, timestamptz 'epoch'), tenant_id, project_id, service, environment, feature, agent_name, job_type, model,
  1, (cost_usd is null)::int, coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0), cost_usd
from uncounted_calls;

-- By hour.
create or replace view llm_session_totals as
select bucket, tenant_id, project_id, session_id,
  calls, unpriced_calls, prompt_tokens + completion_tokens as total_tokens, cost_usd as cost_total_usd
from rollup_sessions_hourly
where (tenant_id, date_bin('24 hours', bucket, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{project_id}')
union all
select date_bin('1 hour', called_at, timestamptz 'epoch'), tenant_id, project_id, session_id,
  sign, sign * (cost_usd is null)::int, sign * (coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0)), sign * cost_usd
from unfolded
where called_at < (select coalesce(counted_until, '-infinity') from rollup_progress)
  and (tenant_id, date_bin('24 hours', called_at, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{project_id}')
union all
select date_bin('1 hour', bucket, timestamptz 'epoch'), tenant_id, project_id, session_id,
  1, (cost_usd is null)::int, coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0), cost_usd
from overflowed_calls
where fields && '{project_id}'
  and bucket < (select coalesce(counted_until, '-infinity') from rollup_progress)
union all
select date_bin('1 hour', called_at, timestamptz 'epoch'), tenant_id, project_id, session_id,
  1, (cost_usd is null)::int, coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0), cost_usd
from uncounted_calls;

-- By UTC day.
create or replace view llm_user_totals as
select bucket, tenant_id, user_id, job_type,
  calls, unpriced_calls, prompt_tokens + completion_tokens as total_tokens, cost_usd as cost_total_usd
from rollup_users_daily
where bucket >= (select coalesce(horizon, '-infinity') from retention)
  and (tenant_id, date_bin('24 hours', bucket, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{job_type}')
union all
select date_bin('24 hours', called_at, timestamptz 'epoch'), tenant_id, user_id, job_type,
  sign, sign * (cost_usd is null)::int, sign * (coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0)), sign * cost_usd
from unfolded
where (tenant_id, date_bin('24 hours', called_at, timestamptz 'epoch')) not in (
  select tenant_id, day from rollup_overflows where fields && '{job_type}')
union all
select date_bin('24 hours', bucket, timestamptz 'epoch'), tenant_id, user_id, job_type,
  1, (cost_usd is null)::int, coalesce(prompt_tokens::bigint, 0) + coalesce(completion_tokens, 0), cost_usd
from overflowed_calls
where fields && '{job_type}';
