-- `identity` is a hash of what the alert is about, such as one budget, threshold and period. It is unique, so
-- replicas and restarts cannot raise an alert twice.
create table alerts (
  id uuid primary key default gen_random_uuid(),
  identity bytea not null unique,
  kind text not null,
  severity text not null check (severity in ('info', 'warning', 'critical')),
  status text not null check (status in ('pending', 'acknowledged', 'resolved')),
  title text not null,
  message text not null,
  scope jsonb not null,
  tenant_id text collate "C" generated always as (scope ->> 'tenant_id') stored,
  project_id text collate "C" generated always as (scope ->> 'project_id') stored,
  budget_id uuid,
  budget_name text,
  threshold integer,
  period_start timestamptz,
  spend_usd numeric,
  limit_usd numeric,
  expected_usd numeric,
  created_at timestamptz not null default clock_timestamp(),
  -- When it resolves by itself: the end of the period that it is about.
  ends_at timestamptz,
  escalated_at timestamptz,
  acknowledged_at timestamptz,
  acknowledged_by text,
  resolved_at timestamptz
);
create index alerts_by_time on alerts (created_at);
create index alerts_by_project on alerts (project_id, created_at);
create index alerts_by_budget on alerts (budget_id, period_start);
create index alerts_open on alerts (kind, tenant_id) where status <> 'resolved';
create index alerts_of_unpriced_models on alerts using hash ((scope ->> 'model')) where kind = 'unpriced_model';

-- The outbox. An event is written with the change that it tells of, by any process, whatever its configuration.
-- One server at a time then turns events into deliveries and numbers them, so `position` rises in commit order.
create table alert_events (
  id bigint generated always as identity primary key,
  alert_id uuid not null references alerts on delete cascade,
  type text not null check (type in ('raised', 'escalated', 'acknowledged', 'resolved')),
  at timestamptz not null default clock_timestamp(),
  position bigint unique
);
create index alert_events_by_alert on alert_events (alert_id);
create sequence alert_event_positions;

-- One row per notice and channel. A notice is an alert's event, or a digest with its text in place.
create table alert_deliveries (
  id uuid primary key default gen_random_uuid(),
  channel text not null,
  type text not null,
  alert_id uuid references alerts on delete cascade,
  title text,
  message text,
  created_at timestamptz not null default clock_timestamp(),
  attempts integer not null default 0,
  next_attempt_at timestamptz not null default clock_timestamp(),
  last_error text,
  delivered_at timestamptz
);
create index alert_deliveries_due on alert_deliveries (channel, next_attempt_at) where delivered_at is null;
create index alert_deliveries_by_alert on alert_deliveries (alert_id);

-- One replica at a time sends to a channel, until `busy_until`. A 429 or an outage pauses it the same way.
create table alert_channels (
  name text primary key,
  busy_until timestamptz not null default '-infinity',
  failures integer not null default 0,
  last_error text,
  last_delivered_at timestamptz
);

-- When each periodic job last ran, so that one replica runs it.
create table alert_jobs (
  name text primary key,
  ran_at timestamptz not null
);

-- What each fold added, by tenant and project, for the live stream. Folds take turns, so ids rise in commit order.
-- It is written only until `cost_listeners.until`, which replicas with open streams keep moving on.
create table cost_updates (
  id bigint generated always as identity primary key,
  at timestamptz not null default now(),
  changes jsonb not null
);

create table cost_listeners (until timestamptz not null);
insert into cost_listeners values ('-infinity');

create view llm_alerts as
select id, kind, severity, status, tenant_id, project_id, budget_id, title, message, created_at, acknowledged_at,
  resolved_at
from alerts;
