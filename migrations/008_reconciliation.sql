-- What providers charged, by UTC day and model. An import replaces the days that it covers, for its account.
-- `model` is '' for a charge that names none, and for the zero that records a day on which nothing was billed.
create table billed_costs (
  day date not null,
  provider text collate "C" not null,
  account text collate "C" not null,
  model text collate "C" not null,
  amount_usd numeric(36, 12) not null,
  -- How many of the bill's lines were in whole cents, each of which may be half a cent off.
  rounded_lines integer not null,
  imported_at timestamptz not null default now(),
  primary key (day, provider, account, model)
);

-- The schedule of each provider's cost API, shared by all replicas.
create table bill_pulls (
  provider text primary key,
  attempted_at timestamptz not null,
  succeeded_at timestamptz,
  error text
);
