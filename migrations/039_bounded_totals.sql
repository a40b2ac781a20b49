-- Older code: stops
-- It would read totals that have given up a field as if they had it.

-- The fields of which a tenant's calls had too many values on a UTC day. That day's totals hold "(too many)" in place
-- of each value, and a report by such a field reads its calls. A field is never taken off.
create table rollup_overflows (
  day timestamptz not null,
  tenant_id text collate "C" not null,
  fields text[] not null,
  primary key (day, tenant_id)
);

-- How many rows a tenant's totals of a day have gained since their values were last counted.
create table rollup_growth (
  day timestamptz not null,
  new_rows bigint not null,
  tenant_id text collate "C" not null,
  primary key (day, tenant_id)
) with (fillfactor = 85);

-- A server counts the values of the days that are already stored, in the background.
insert into rollup_growth (day, tenant_id, new_rows)
select bucket, tenant_id, count(*)
from (select bucket, tenant_id from rollup_owners_daily union all select bucket, tenant_id from rollup_sources_daily) as kept
group by 1, 2;

-- Deferred totals are made in the background, and hold the calls before `counted_until` that have not been archived.
-- This table has one row, in which null means that none has been counted.
create table rollup_progress (counted_until timestamptz);
insert into rollup_progress values (null);

create table rollup_sources_quarter_hourly (like rollup_sources_daily including all) with (fillfactor = 85);
create table rollup_owners_quarter_hourly (like rollup_owners_daily including all) with (fillfactor = 85);

create table rollup_sessions_hourly (like rollup_totals_daily including all, session_id text collate "C");
alter table rollup_sessions_hourly drop column operation;

create table rollup_tasks_hourly (
  like rollup_totals_daily including all,
  agent_name text collate "C",
  task_id text collate "C",
  cost_source text collate "C"
);
alter table rollup_tasks_hourly drop column operation;

-- With these, a tenant's report passes over no other tenant's rows.
create index on rollup_totals_daily (tenant_id, bucket);
create index on rollup_totals_quarter_hourly (tenant_id, bucket);
create index on rollup_models_daily (tenant_id, bucket);
create index on rollup_models_quarter_hourly (tenant_id, bucket);
create index on rollup_owners_daily (tenant_id, bucket);
create index on rollup_owners_quarter_hourly (tenant_id, bucket);
create index on rollup_sources_daily (tenant_id, bucket);
create index on rollup_sources_quarter_hourly (tenant_id, bucket);
create index on rollup_users_daily (tenant_id, bucket);
create index on rollup_sessions_hourly (tenant_id, bucket);
create index on rollup_tasks_hourly (tenant_id, bucket);
create index on rollup_tags (tenant_id, tag, bucket);
