import { dashboard } from "../dashboard.ts";
import { drillDown, figure, inUnit, lines, rows } from "../panels.ts";
import { type Filter, matches, named, promql, selector, sql } from "../queries.ts";

const FILTERS: Filter[] = ["tenant", "project"];
const BUDGETS = `llm_budgets where is_active and ${matches(FILTERS)}`;

const MONTH = "date_trunc('month', now(), 'UTC')";
const MONTH_END = `((${MONTH} at time zone 'UTC' + interval '1 month') at time zone 'UTC')`;

/** A week holds each weekday once, so the pace is the same whichever day it is. */
const PACE = `pace as (
  select coalesce(sum(cost_total_usd) filter (where bucket >= ${MONTH}), 0) as spent,
    coalesce(sum(cost_total_usd) filter (where bucket >= now() - interval '168 hours'), 0) / (168 * 3600) as per_second
  from llm_totals where bucket >= least(${MONTH}, now() - interval '168 hours') and bucket <= now()
    and ${matches(FILTERS)})`;

const FORECAST = `spent + per_second * extract(epoch from ${MONTH_END} - now())`;
const ELAPSED = "greatest(extract(epoch from now() - period_start), 1)";
const PROJECTED = `spend_usd * extract(epoch from resets_at - period_start) / ${ELAPSED}`;

export const budgets = dashboard({
  uid: "budgets",
  title: "budgets and forecast",
  description: "Each budget in its current period, and where this month's spend is heading.",
  from: "now/M",
  filters: FILTERS,
  panels: [
    figure({
      title: "Spend this month",
      description: "Since the first of the month, in UTC, whatever the time range.",
      unit: "currencyUSD",
      source: sql(`with ${PACE} select spent as value from pace`),
    }).decimals(2),
    figure({
      title: "Forecast for this month",
      description: "The spend so far, and the rest of the month at the pace of the last seven days.",
      unit: "currencyUSD",
      source: sql(`with ${PACE} select ${FORECAST} as value from pace`),
    }).decimals(2),
    figure({
      title: "Budgets nearly used up",
      description: "Active budgets from 80 % up to their limit.",
      unit: "short",
      source: sql(`select count(*) as value from ${BUDGETS} and percentage >= 80 and percentage < 100`),
    }),
    figure({
      title: "Budgets used up",
      description: "Active budgets at or over their limit.",
      unit: "short",
      source: sql(`select count(*) as value from ${BUDGETS} and percentage >= 100`),
    }),
    rows(
      {
        title: "Budgets",
        description:
          "The 200 fullest. A rule for each user or the like shows its fullest member. The projection carries on the period's pace so far.",
        unit: "currencyUSD",
        width: 24,
        source: sql(`
          select name as "Budget", coalesce(tenant_id, '(all)') as "Tenant", project_id as "Project", period as "Period",
            case when hard_limit then 'hard' else 'soft' end as "Kind", percentage / 100 as "Used",
            spend_usd as "Spend", effective_limit_usd as "Limit", ${PROJECTED} as "Projected",
            case when remainder_usd > 0 and ${PROJECTED} > effective_limit_usd
              then period_start + make_interval(secs => ${ELAPSED} * effective_limit_usd / spend_usd) end as "Runs out",
            resets_at as "Resets"
          from ${BUDGETS} order by percentage desc, name limit 200`),
      },
      {
        Project: drillDown("owners", "Who spends", "project", FILTERS),
        Used: [
          ...inUnit("percentunit"),
          { id: "min", value: 0 },
          { id: "max", value: 1 },
          { id: "custom.cellOptions", value: { type: "gauge", mode: "basic" } },
          {
            id: "thresholds",
            value: {
              mode: "absolute",
              steps: [
                { value: null, color: "green" },
                { value: 0.8, color: "orange" },
                { value: 1, color: "red" },
              ],
            },
          },
        ],
      },
    ),
    lines({
      title: "Month to date",
      description: "The running total since the first of the month, beside the month's forecast.",
      unit: "currencyUSD",
      source: sql(
        `with ${PACE}, hours as (
           select date_trunc('hour', bucket, 'UTC') as hour, coalesce(sum(cost_total_usd), 0) as spend
           from llm_totals where bucket >= ${MONTH} and bucket <= now() and ${matches(FILTERS)} group by 1)
         select hour as "time", sum(spend) over (order by hour) as "Spend", ${FORECAST} as "Forecast for the month"
         from hours, pace order by 1`,
        "time_series",
      ),
    }),
    lines({
      title: "Share of each budget used",
      description: "The ten fullest at each moment, as Prometheus saw them.",
      unit: "percentunit",
      source: promql({ "{{budget}}": `topk(10, spanledger:budget_ratio:max{${selector(FILTERS)}})` }),
    }),
    rows({
      title: "Alerts",
      description: "The newest 100 that Spanledger raised in the time range.",
      unit: "short",
      width: 24,
      source: sql(`
        select created_at as "Raised", severity as "Severity", status as "Status", ${named("project_id")} as "Project",
          title as "Alert"
        from llm_alerts where $__timeFilter(created_at) and ${matches(FILTERS)} order by 1 desc limit 100`),
    }),
  ],
});
