-- A report calls this with whether the totals are still as they were when it was planned.
create or replace function require_fresh_plan(is_fresh boolean) returns boolean
language plpgsql stable parallel safe
as $$
begin
  if not is_fresh then
    raise 'The totals were regrouped while this report was being planned.' using errcode = 'SL002';
  end if;
  return true;
end
$$;

-- The calls of the tenants and days whose totals lack `fields`, which the public views of totals read in their place.
-- `bucket` does not come from the call, so that a filter on it is applied before any call is read. The tenants are
-- compared by `between` because Postgres cannot hash that, and so finds the calls by their index.
create or replace view overflowed_calls as
select bucket, fields, calls.*
from (
  select day + quarter * interval '15 minutes' as bucket, tenant_id, fields
  from rollup_overflows, generate_series(0, 95) as quarter
) as quarters
join calls on called_at >= bucket and called_at < bucket + interval '15 minutes'
  and calls.tenant_id between quarters.tenant_id and quarters.tenant_id;

-- The calls that the deferred totals do not hold yet. With a second bound Postgres expects few, and uses the index.
create or replace view uncounted_calls as
select * from calls
where called_at >= (select coalesce(counted_until, '-infinity') from rollup_progress) and called_at < 'infinity';
