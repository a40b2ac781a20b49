-- One row. Every change of prices raises `version`, which each replica reads before it prices a commit.
-- `catalog` is the last download, and `settings` is what the last server to start was configured with.
create table price_book (
  version bigint not null default 1,
  settings jsonb not null default '{}',
  catalog text,
  catalog_date timestamptz
);
insert into price_book default values;

-- The operator's own prices. A null selector selects everything, and `effective_until` is exclusive.
create table price_rules (
  id bigint generated always as identity primary key,
  kind text not null,
  tenant_id text collate "C",
  provider text collate "C",
  model text collate "C",
  service_tier text collate "C",
  prompt_tokens_over integer,
  effective_from timestamptz,
  effective_until timestamptz,
  rates jsonb,
  alias_of text,
  percent numeric(20, 12),
  note text,
  -- Whether it belongs to the server's --prices file, which replaces all such rules when a server starts.
  from_file boolean not null,
  updated_by text not null,
  updated_at timestamptz not null default now()
);

create table repricings (
  id bigint generated always as identity primary key,
  tenant_id text collate "C",
  selection jsonb not null,
  actor text not null,
  reason text not null,
  status text not null default 'running',
  -- The key of a call up to which all is done.
  position jsonb,
  -- How many times a process has taken it up. Only the last of them may write.
  runs integer not null default 0,
  calls_examined bigint not null default 0,
  calls_changed bigint not null default 0,
  old_cost_usd numeric not null default 0,
  new_cost_usd numeric not null default 0,
  created_at timestamptz not null default now(),
  -- When a process last showed that it is running the job; null while none is.
  active_at timestamptz,
  finished_at timestamptz
);
create index repricings_running on repricings (id) where status = 'running';

-- What each re-pricing did to each call. Rows arrive in the order of `called_at`, so that index is cheap to keep.
create table repriced_calls (
  repricing_id bigint not null,
  called_at timestamptz not null,
  trace_id bytea not null,
  span_id bytea not null,
  realm text collate "C" not null,
  old_cost_usd numeric,
  new_cost_usd numeric,
  old_markup_usd numeric,
  new_markup_usd numeric,
  old_source text,
  new_source text,
  old_basis text,
  new_basis text
);
create index repriced_calls_by_time on repriced_calls (called_at);
