-- Older code: stops
-- It would fold calls into totals that have no version.

alter table rollup_owners_daily add column service_version text collate "C";

-- A row's key is a hash of all its dimensions, so a new one changes every key.
update rollup_owners_daily set key = sha256(textsend(row(
  tenant_id, project_id, operation, agent_name, actor_type, provider, model, tier, status, service, environment, endpoint,
  sprint_id, feature, task_type, job_type, node, call_kind, service_tier, cost_source, usage, service_version)::text));
