-- Older code: stops
-- It would drop the version when it writes a call again.

alter table calls add column service_version text collate "C";
alter table journal add column service_version text collate "C";
