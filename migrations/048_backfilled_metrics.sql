-- Older code: survives

-- Whether the call ran over an hour before this change to it was written, as an imported or re-priced call did.
alter table metric_pending add column backfilled boolean not null default false;
