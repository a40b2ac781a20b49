-- Older code: stops
-- It would add the tenants' own label sets to the shared ones, and so count every call twice.

-- Label sets belong to sheets, each with limits of its own. A sheet is a family (`calls`, or `errors` for failed calls
-- by type) and an audience: a tenant, or '' for whoever reads every tenant. A change is counted for both audiences.
-- `holder` is the tenant whose share a set counts against, and `sweep` the number of sweeps before its series began.
alter table metric_label_sets
  add column family text collate "C" not null default 'calls',
  add column audience text collate "C" not null default '',
  add column kind text not null default 'exact' check (kind in ('exact', 'pooled', 'idle')),
  add column holder text not null default '',
  add column sweep integer not null default 0,
  add column moved_at timestamptz not null default now(),
  drop constraint metric_label_sets_pkey,
  add primary key (family, audience, id);

update metric_label_sets
set holder = labels ->> 'tenant', kind = case when labels ->> 'tenant' = '__overflow__' then 'pooled' else 'exact' end;

-- What had lost its tenant goes to the audience `__overflow__`, which is shown to nobody, until a rebuild.
insert into metric_label_sets (id, labels, added, reversed, archived, audience, kind, holder)
select id, labels, added, reversed, archived, holder, kind, holder from metric_label_sets;

-- It is null unless the call failed.
alter table metric_pending add column error_type text collate "C";
