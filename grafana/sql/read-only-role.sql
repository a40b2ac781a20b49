-- The role that Grafana connects as. It can read the public views and nothing else, for every tenant.
-- Run this once Spanledger has started, as a user who may create roles, then give the role a password:
--   psql "$DATABASE_URL" -f read-only-role.sql -c '\password spanledger_grafana'
do $$
begin
  if to_regrole('spanledger_grafana') is null then
    create role spanledger_grafana login connection limit 16;
  end if;
  execute format('grant usage on schema %I to spanledger_grafana', current_schema());
  execute format('alter role spanledger_grafana in database %I set search_path = %I', current_database(), current_schema());
end
$$;

grant select on llm_usage, llm_totals, llm_budgets, llm_alerts, llm_statements to spanledger_grafana;
grant select on llm_owner_totals, llm_user_totals, llm_session_totals, llm_requests, llm_jobs to spanledger_grafana;
alter role spanledger_grafana set default_transaction_read_only = on;
alter role spanledger_grafana set statement_timeout = '60s';
-- Compiling a statement on the views of totals takes longer than running it.
alter role spanledger_grafana set jit = off;
