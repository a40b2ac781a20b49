-- Older code: survives

-- The names of the configured channels that hear of a budget. With none, each channel's own filters decide.
-- Postgres refuses a new column with a default while a function takes the table's rows, so that comes afterwards.
alter table budgets add column channels text[];
update budgets set channels = '{}';
alter table budgets alter column channels set default '{}', alter column channels set not null;

alter table alert_deliveries
  -- When it should go out, whatever has failed since. The age of the outbox is measured from here.
  add column due_at timestamptz not null default clock_timestamp(),
  -- When an Alertmanager first took it. Each time that it is posted again, `delivered_at` starts afresh.
  add column first_delivered_at timestamptz,
  -- A channel's deliveries of one flood go out together. Null for one that always goes by itself.
  add column flood text collate "C",
  -- Whether it waits for its flood to end, because the channel has heard of that flood already.
  add column is_held boolean not null default false,
  -- The notice that a flood's delivery is part of. It is set before the first attempt, and never changes.
  add column notice_id uuid;
update alert_deliveries set due_at = created_at where delivered_at is null;

create index alert_deliveries_gathering on alert_deliveries (channel, flood, created_at)
  where flood is not null and notice_id is null and delivered_at is null;
create index alert_deliveries_of_floods on alert_deliveries (channel, flood, delivered_at) where notice_id is not null;
create index alert_deliveries_by_notice on alert_deliveries (notice_id) where notice_id is not null;
