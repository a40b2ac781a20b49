-- One row for each Langfuse project that has been imported from.
create table langfuse_sync (
  source text primary key,
  -- The start of the latest generation that is stored with all that Langfuse listed before it.
  watermark timestamptz,
  -- How far the slower second reading has come, which finds generations that reached Langfuse late.
  swept_through timestamptz,
  -- A backfill that has not finished has stored everything between these two.
  backfill_from timestamptz,
  backfill_through timestamptz,
  -- The lease. A holder that stops renewing it has died.
  holder uuid,
  lease_until timestamptz,
  -- The run in progress, else the last one.
  kind text,
  api text,
  started_at timestamptz,
  finished_at timestamptz,
  progress float8 not null default 0,
  counts jsonb,
  error text,
  succeeded_at timestamptz,
  consecutive_failures integer not null default 0,
  failures_total bigint not null default 0,
  imported_total bigint not null default 0
);

-- Recent traces that had no user or no session when imported. They are looked up again for a day.
create table langfuse_open_traces (
  source text not null,
  langfuse_trace_id text collate "C" not null,
  called_at timestamptz not null,
  seen_at timestamptz not null default now(),
  checked_at timestamptz not null default now(),
  primary key (source, langfuse_trace_id)
);

-- Langfuse still knows an erased user, so an import must not put the id back. A null tenant means all.
create table langfuse_erased_users (
  user_hash bytea not null,
  tenant_id text,
  erased_at timestamptz not null default now()
);
create index langfuse_erased_users_by_hash on langfuse_erased_users (user_hash);
