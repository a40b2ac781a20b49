-- Older code: survives

-- When retention deleted the re-pricing's rows of `repriced_calls`.
alter table repricings add column history_removed_at timestamptz;
