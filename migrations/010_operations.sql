-- One row per week whose calls have been written to a file. `loaded_until` is set while they are loaded back.
create table archives (
  week date primary key,
  file text not null,
  calls bigint not null,
  cost_usd numeric(30, 12) not null,
  archived_at timestamptz not null default now(),
  loaded_until timestamptz
);
