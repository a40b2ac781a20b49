-- A budget caps money. A row with no `limit_usd` is a limit, which caps tokens and rates; the two share scopes.
-- `scope` holds the values that a call must have, such as {"project_id": "p", "tag.team": "search"}. With `each`,
-- the row is a rule that holds for every value of that field apart: for each of its members.
create table budgets (
  id uuid primary key default gen_random_uuid(),
  name text not null,
  scope jsonb not null,
  each text,
  tenant_id text collate "C" generated always as (scope ->> 'tenant_id') stored,
  project_id text collate "C" generated always as (scope ->> 'project_id') stored,
  -- The scope's fields, most selective first, and the value of the first, by which a check finds the row.
  shape text[] not null,
  anchor text collate "C" not null,
  limit_usd numeric(30, 12),
  period text not null default 'never',
  time_zone text not null default 'UTC',
  week_start text not null default 'monday',
  thresholds integer[] not null default '{}',
  hard_limit boolean not null default false,
  auto_downgrade boolean not null default false,
  downgrade_at_percent integer not null default 80,
  downgrade_to text,
  allow_unpriced boolean not null default true,
  max_input_tokens bigint,
  max_output_tokens bigint,
  max_total_tokens bigint,
  requests_per_minute bigint,
  tokens_per_minute bigint,
  is_active boolean not null,
  is_enforced boolean generated always as (is_active and (hard_limit or auto_downgrade or limit_usd is null)) stored,
  -- Who may change it: a tenant's admin, the platform, or only the configuration file.
  managed_by text not null check (managed_by in ('tenant', 'platform', 'config')),
  created_at timestamptz not null default clock_timestamp(),
  updated_at timestamptz not null default clock_timestamp()
);
create index budgets_by_anchor on budgets (anchor);
create index budgets_by_scope on budgets using hash (scope);
create index budgets_by_project on budgets (project_id);
create index budgets_by_shape on budgets (shape, coalesce(each, '')) where limit_usd is not null;

-- One row. It changes with every budget, so that guards can cache their rules.
create table budget_revision (revision uuid not null);
insert into budget_revision values (gen_random_uuid());

-- Folded spend: one row per budget, period and member. A period is named by its first day on the budget's calendar.
-- Each fold rewrites these rows, so pages keep room for the new versions, and no indexed column ever changes.
create table budget_accounts (
  budget_id uuid not null,
  period_start date not null,
  member_key bytea not null,
  member jsonb not null,
  spend_usd numeric not null default 0,
  calls bigint not null default 0,
  unpriced_calls bigint not null default 0,
  -- The part of those three whose calls have been archived.
  archived_usd numeric not null default 0,
  archived_calls bigint not null default 0,
  archived_unpriced_calls bigint not null default 0,
  increase_usd numeric not null default 0,
  -- The highest threshold that the spend had reached when it was last looked at.
  reached_percent integer not null default 0,
  primary key (budget_id, period_start, member_key)
) with (fillfactor = 45);

-- What a reservation holds of each budget over it. `is_spent` marks the estimate of a call that ended at an
-- unknown cost: it stays for the rest of the period, because unknown is not zero.
create table budget_holds (
  reservation_id text collate "C" not null,
  budget_id uuid not null,
  member_key bytea not null,
  member jsonb not null,
  tenant_id text collate "C" not null,
  amount_usd numeric not null,
  expires_at timestamptz not null,
  is_spent boolean not null default false,
  primary key (reservation_id, budget_id)
);
create index budget_holds_by_member on budget_holds (budget_id, member_key, expires_at);

-- Checks of one budget and member take turns by locking its gate. The fold never touches a gate, so it never
-- holds up a check. `held_usd_max` is at least the sum of the live holds: far from the limit it saves adding them up.
create table budget_gates (
  budget_id uuid not null,
  member_key bytea not null,
  held_usd_max numeric not null,
  -- Leaky buckets, as they stood at `passed_at`.
  requests float8 not null default 0,
  tokens float8 not null default 0,
  passed_at timestamptz not null,
  primary key (budget_id, member_key)
) with (fillfactor = 45);

create table budget_increases (
  id uuid primary key default gen_random_uuid(),
  budget_id uuid not null references budgets on delete cascade,
  period_start date not null,
  member jsonb not null,
  tenant_id text collate "C",
  amount_usd numeric(30, 12) not null,
  reason text,
  status text not null default 'pending' check (status in ('pending', 'approved', 'rejected')),
  requested_by text not null,
  requested_at timestamptz not null default now(),
  decided_by text,
  decided_at timestamptz,
  note text
);
create index budget_increases_by_budget on budget_increases (budget_id, period_start);

create function budget_period_start(period text, time_zone text, week_start text, instant timestamptz) returns date
language sql immutable
return case period
  when 'daily' then (instant at time zone time_zone)::date
  when 'monthly' then date_trunc('month', instant at time zone time_zone)::date
  when 'weekly' then (instant at time zone time_zone)::date - (
    date_part('isodow', instant at time zone time_zone)::integer + 7
    - array_position('{monday,tuesday,wednesday,thursday,friday,saturday,sunday}'::text[], week_start)) % 7
  else date '-infinity'
end;

-- Where clocks go back over midnight there are two, and Postgres picks the second.
create function budget_midnight(day date, time_zone text) returns timestamptz
language sql stable
return case
  when not isfinite(day) then null
  when (((day::timestamp at time zone time_zone) - interval '1 hour') at time zone time_zone)::date = day
    then (day::timestamp at time zone time_zone) - interval '1 hour'
  else day::timestamp at time zone time_zone
end;

create function budget_resets_at(period text, time_zone text, period_start date) returns timestamptz
language sql stable
return budget_midnight(
  case period
    when 'daily' then period_start + 1
    when 'weekly' then period_start + 7
    when 'monthly' then (period_start + interval '1 month')::date
  end,
  time_zone);

-- A check knows only the model asked for, and the call names the dated one that answered. Both give this name.
create function budget_model(model text) returns text
language sql immutable
return regexp_replace(
  model, '^models/(?=.)|(?<=.)[-@]([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{8}|[0-9]{3,4}|latest)$', '', 'g');

-- Vercel's AI SDK appends the API, as in "openai.responses".
create function budget_provider(provider text) returns text
language sql immutable
return regexp_replace(lower(provider), '(?<=.)[.](chat|responses|messages|completions?|embeddings?)$', '');

-- A scope, or a call's values, with the model and provider as budgets name them.
create function budget_plain(facts jsonb) returns jsonb
language sql stable
return facts || jsonb_strip_nulls(
  jsonb_build_object('model', budget_model(facts ->> 'model'), 'provider', budget_provider(facts ->> 'provider')));

-- Two tenants' user 42 are two members. A model or a provider is the same for everyone.
create function budget_member(each text, value text, tenant_id text) returns jsonb
language sql stable
return case
  when each is null then '{}'::jsonb
  when each in ('model', 'provider') then jsonb_build_object(each, value)
  else jsonb_build_object('tenant_id', tenant_id, each, value)
end;

-- A member may be too long for an index.
create function budget_member_key(member jsonb) returns bytea
language sql stable
return case when member = '{}' then ''::bytea else sha256(convert_to(member::text, 'UTF8')) end;

-- Whether a member has a budget of its own in place of the rule's. A tenant cannot replace the platform's rule.
-- It runs as its owner so that a role with no more than `llm_budgets` can use that view.
create function budget_is_replaced(rule budgets, member jsonb) returns boolean
language sql stable security definer
return exists (
  select from (values (member), (jsonb_build_object(rule.each, member -> rule.each))) named (part)
  join budgets own on own.scope = rule.scope || named.part
  where own.each is null
    and own.is_active
    and own.period = rule.period
    and (own.limit_usd is null) = (rule.limit_usd is null)
    and (own.managed_by <> 'tenant' or rule.managed_by = 'tenant'));

-- The unfolded changes inside a scope. Under heavy ingest a check is mostly this scan, so the commonest fields
-- are read out of the scope once and tested first, before the rest of a row is unpacked.
create function budget_unfolded(within jsonb)
returns table (sign smallint, called_at timestamptz, cost_usd numeric, reservation_id text, failed boolean)
language sql stable
as $$
  select sign, called_at, cost_usd, reservation_id, failed
  from (
    select within ->> 'user_id' as user_id, within ->> 'project_id' as project_id, within ->> 'tenant_id' as tenant_id,
      within ->> 'session_id' as session_id, within - '{user_id,project_id,tenant_id,session_id}'::text[] = '{}' as is_all
    offset 0
  ) wanted cross join lateral (
    select sign, called_at, cost_usd, reservation_id, failed, agent_id, agent_name, sprint_id, feature, service,
      environment, provider, model, tags
    from unfolded
    where (wanted.user_id is null or user_id = wanted.user_id)
      and (wanted.project_id is null or project_id = wanted.project_id)
      and (wanted.tenant_id is null or tenant_id = wanted.tenant_id)
      and (wanted.session_id is null or session_id = wanted.session_id)
    offset 0
  ) change
  where wanted.is_all or (
    (not within ? 'agent_id' or agent_id = within ->> 'agent_id')
    and (not within ? 'agent_name' or agent_name = within ->> 'agent_name')
    and (not within ? 'sprint_id' or sprint_id = within ->> 'sprint_id')
    and (not within ? 'feature' or feature = within ->> 'feature')
    and (not within ? 'service' or service = within ->> 'service')
    and (not within ? 'environment' or environment = within ->> 'environment')
    and (not within ? 'provider' or budget_provider(provider) = within ->> 'provider')
    and (not within ? 'model' or budget_model(model) = within ->> 'model')
    and coalesce(tags, '{}') @> (
      select coalesce(jsonb_object_agg(substr(key, 5), value), '{}') from jsonb_each(within) where key like 'tag.%'))
$$;

-- What is still in a bucket after a while. One with no rate is always empty.
create function budget_leak(level float8, per_minute bigint, elapsed interval) returns float8
language sql immutable
return greatest(0, level - per_minute * date_part('epoch', elapsed) / 60);

-- Checks a call against everything over it, and gives one row per objection. With none, the cost is reserved.
-- Gates are locked in the order of their ids, and each statement after a lock sees the checks that went before.
-- Plans are made once per connection, often while the tables are empty, hence the settings.
create function budget_check(
  facts jsonb, anchors text[], cost_usd numeric, is_unpriced boolean, input_tokens bigint, output_tokens bigint,
  may_downgrade boolean, reservation text, ttl_seconds integer)
returns table (
  reason text, id uuid, name text, tenant_id text, downgrade_to text, limit_usd numeric, spend_usd numeric,
  reserved_usd numeric, resets_at timestamptz, exceeded text, allowed bigint)
language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off set jit = off
as $$
declare
  rule budgets;
  gate budget_gates;
  who jsonb;
  who_key bytea;
  first_day date;
  within jsonb;
  free_share numeric;
  left_usd numeric;
  has_unfolded boolean;
  is_far boolean;
  cost numeric := coalesce(cost_usd, 0);
  all_tokens bigint := coalesce(input_tokens, 0) + coalesce(output_tokens, 0);
  holds budget_holds[] := '{}';
  rated budget_gates[] := '{}';
  is_refused boolean := false;
begin
  if current_setting('transaction_isolation') <> 'read committed' then
    raise 'Budget checks need default_transaction_isolation to be read committed.';
  end if;
  -- Waiting for the disk would keep every gate locked for that long. A crash of Postgres may forget the last
  -- moment's reservations, which is no more than their expiry does.
  set local synchronous_commit = off;
  facts := budget_plain(facts);
  anchors := anchors || array[facts ->> 'model', facts ->> 'provider'];

  for rule in
    select * from budgets b
    where b.anchor = any (anchors) and b.is_enforced and facts @> b.scope and (b.each is null or facts ? b.each)
    order by b.id
  loop
    who := budget_member(rule.each, facts ->> rule.each, facts ->> 'tenant_id');
    who_key := budget_member_key(who);
    within := rule.scope || who;
    -- The full test is planned anew each time, which nearly doubles a check (450 against 240 µs). Few need it.
    if rule.each is not null then
      if exists (select from budgets b where b.anchor = any (anchors) and b.scope ? rule.each and facts @> b.scope) then
        continue when budget_is_replaced(rule, who);
      end if;
    end if;

    insert into budget_gates as g (budget_id, member_key, held_usd_max, passed_at)
    values (rule.id, who_key, cost, clock_timestamp())
    on conflict (budget_id, member_key) do update set
      held_usd_max = g.held_usd_max + cost,
      requests = budget_leak(g.requests, rule.requests_per_minute, clock_timestamp() - g.passed_at),
      tokens = budget_leak(g.tokens, rule.tokens_per_minute, clock_timestamp() - g.passed_at),
      passed_at = clock_timestamp()
    returning * into gate;

    reason := null;
    if rule.limit_usd is null then
      limit_usd := null; spend_usd := null; reserved_usd := null;
      select c.reason, c.exceeded, c.allowed, gate.passed_at + c.wait_minutes * interval '1 minute'
      into reason, exceeded, allowed, resets_at
      from (values
        ('token_limit', 'max_input_tokens', rule.max_input_tokens, input_tokens::float8, null),
        ('token_limit', 'max_output_tokens', rule.max_output_tokens, output_tokens, null),
        ('token_limit', 'max_total_tokens', rule.max_total_tokens, all_tokens, null),
        ('token_limit', 'tokens_per_minute', rule.tokens_per_minute, all_tokens, null),
        ('rate_limit', 'requests_per_minute', rule.requests_per_minute, gate.requests + 1,
          (gate.requests + 1) / rule.requests_per_minute - 1),
        ('rate_limit', 'tokens_per_minute', rule.tokens_per_minute, gate.tokens + all_tokens,
          (gate.tokens + all_tokens) / rule.tokens_per_minute - 1)
      ) c (reason, exceeded, allowed, wanted, wait_minutes)
      where c.wanted > c.allowed
      order by c.wait_minutes desc nulls first
      limit 1;
      rated := rated || gate;
    else
      first_day := budget_period_start(rule.period, rule.time_zone, rule.week_start, gate.passed_at);
      free_share := case when rule.auto_downgrade and may_downgrade then rule.downgrade_at_percent * 0.01 else 1 end;
      -- Far from the limit, an upper bound settles it without the holds, the calendar or increases.
      select exists (select from journal_batches), (select a.spend_usd from budget_accounts a
        where a.budget_id = rule.id and a.period_start = first_day and a.member_key = who_key)
      into has_unfolded, spend_usd;
      if has_unfolded then
        -- The account is read again, since a fold may have committed in between.
        select sum(part.amount_usd) into spend_usd from (
          select a.spend_usd from budget_accounts a
          where a.budget_id = rule.id and a.period_start = first_day and a.member_key = who_key
          union all
          select u.cost_usd from budget_unfolded(within) u where u.sign > 0
        ) part (amount_usd);
      end if;
      is_far := coalesce(spend_usd, 0) + gate.held_usd_max < rule.limit_usd * free_share;
      if rule.hard_limit and is_unpriced and not rule.allow_unpriced then reason := 'unpriced_model'; end if;

      if not is_far or reason is not null then
        -- One snapshot for spend and holds: a call is in one of them, whether or not a fold commits meanwhile.
        with recent as materialized (select * from budget_unfolded(within))
        select rule.limit_usd + coalesce(a.increase_usd, 0), coalesce(a.spend_usd, 0) + unfolded.spend_usd, (
          select coalesce(sum(h.amount_usd), 0) from budget_holds h
          where h.budget_id = rule.id and h.member_key = who_key and h.expires_at > gate.passed_at
            and h.reservation_id not in (
              select u.reservation_id from recent u
              where u.reservation_id is not null and u.sign > 0 and (u.cost_usd is not null or u.failed)))
        into limit_usd, spend_usd, reserved_usd
        from (
          select coalesce(sum(u.sign * u.cost_usd), 0) as spend_usd from recent u
          where budget_period_start(rule.period, rule.time_zone, rule.week_start, u.called_at) = first_day
        ) unfolded
        left join budget_accounts a on a.budget_id = rule.id and a.period_start = first_day and a.member_key = who_key;
        update budget_gates g set held_usd_max = reserved_usd + cost
        where g.budget_id = rule.id and g.member_key = who_key;

        left_usd := limit_usd * free_share - spend_usd - reserved_usd;
        if reason is null and (cost > left_usd or left_usd <= 0) then
          reason := case
            when rule.auto_downgrade and may_downgrade then 'budget_low'
            when rule.hard_limit then 'budget_exceeded'
          end;
        end if;
        resets_at := budget_resets_at(rule.period, rule.time_zone, first_day);
        exceeded := null; allowed := null;
      end if;
      if cost > 0 then
        holds := holds || (reservation, rule.id, who_key, who, facts ->> 'tenant_id', cost,
          gate.passed_at + ttl_seconds * interval '1 second', false)::budget_holds;
      end if;
    end if;

    if reason is not null then
      is_refused := true;
      id := rule.id; name := rule.name; downgrade_to := rule.downgrade_to;
      tenant_id := within ->> 'tenant_id';
      return next;
    end if;
  end loop;

  if is_refused then return; end if;
  if cardinality(holds) > 0 then insert into budget_holds select * from unnest(holds); end if;
  foreach gate in array rated loop
    update budget_gates g set requests = g.requests + 1, tokens = g.tokens + all_tokens
    where g.budget_id = gate.budget_id and g.member_key = gate.member_key;
  end loop;
end
$$;

-- The public face of budgets, as of the last fold. A rule with `each` shows its fullest member.
create view llm_budgets as
select
  b.id, b.name, b.tenant_id, b.project_id, b.scope, b.each, nullif(a.member, '{}') as member, b.period, b.time_zone,
  budget_midnight(p.first_day, b.time_zone) as period_start,
  budget_resets_at(b.period, b.time_zone, p.first_day) as resets_at,
  b.limit_usd, s.increase_usd, s.effective_limit_usd, s.spend_usd,
  (select coalesce(sum(h.amount_usd), 0) from budget_holds h
    where h.budget_id = b.id and h.member_key = coalesce(a.member_key, '') and h.expires_at > now()) as reserved_usd,
  greatest(s.effective_limit_usd - s.spend_usd, 0) as remainder_usd,
  coalesce(trunc(100 * s.spend_usd / nullif(s.effective_limit_usd, 0), 4), 100)::float8 as percentage,
  b.hard_limit, b.auto_downgrade, b.is_active
from budgets b
cross join lateral (select budget_period_start(b.period, b.time_zone, b.week_start, now()) as first_day) p
left join lateral (
  select * from (
    select * from budget_accounts a where a.budget_id = b.id and a.period_start = p.first_day
    order by a.spend_usd / nullif(b.limit_usd + a.increase_usd, 0) desc, a.member_key offset 0
  ) a where b.each is null or not budget_is_replaced(b, a.member) limit 1
) a on true
cross join lateral (
  select coalesce(a.increase_usd, 0) as increase_usd, b.limit_usd + coalesce(a.increase_usd, 0) as effective_limit_usd,
    coalesce(a.spend_usd, 0) as spend_usd
) s
where b.limit_usd is not null;
