import { dashboard } from "../dashboard.ts";
import { bars, drillDown, figure, inUnit, lines, rows } from "../panels.ts";
import { COLUMNS, type Filter, named, promql, recorded, spendOverTime, sql, totals } from "../queries.ts";

const FILTERS: Filter[] = ["tenant", "project", "service", "environment", "model"];
const TOTALS = totals(FILTERS);

const total = (sum: string) => sql(`select coalesce(${sum}, 0) as value from ${TOTALS}`);

const spendBy = (filter: Filter, heading: string, uid: string, linkTitle: string) =>
  rows(
    {
      title: `Spend by ${filter}`,
      description: `The 100 dearest. Follow a ${filter} to see ${linkTitle.toLowerCase()}.`,
      unit: "short",
      width: 8,
      source: sql(`
        select ${named(COLUMNS[filter])} as "${heading}", sum(cost_total_usd) as "Spend", sum(calls) as "Calls"
        from ${TOTALS} group by 1 having sum(calls) > 0 order by 2 desc nulls last limit 100`),
    },
    { [heading]: drillDown(uid, linkTitle, filter, FILTERS), Spend: inUnit("currencyUSD") },
  );

export const spend = dashboard({
  uid: "spend",
  title: "spend overview",
  description: "What model calls cost. Totals come from the ledger, and the live rate from Prometheus.",
  from: "now-30d",
  filters: FILTERS,
  panels: [
    figure({
      title: "Spend",
      description: "The cost of the calls that began in the time range, without markup.",
      unit: "currencyUSD",
      source: total("sum(cost_total_usd)"),
    }).decimals(2),
    figure({
      title: "Calls",
      description: "Billed model calls, failed ones included.",
      unit: "short",
      source: total("sum(calls)"),
    }),
    figure({
      title: "Tokens",
      description: "Input with the cache, and output with reasoning.",
      unit: "short",
      source: total("sum(coalesce(input_tokens, 0) + coalesce(output_tokens, 0))"),
    }),
    figure({
      title: "Unpriced calls",
      description: "Calls with no price or no usage. Their cost is unknown, and is missing from the spend.",
      unit: "short",
      source: total("sum(unpriced_calls)"),
    }),
    bars({
      title: "Spend over time, by project",
      description: "The ten dearest projects, and all others together.",
      unit: "currencyUSD",
      source: spendOverTime("project_id", TOTALS),
    }),
    bars({
      title: "Spend over time, by operation",
      description: "The ten dearest operations, and all others together.",
      unit: "currencyUSD",
      source: spendOverTime("operation", TOTALS),
    }),
    spendBy("tenant", "Tenant", "owners", "Who spends"),
    spendBy("project", "Project", "owners", "Who spends"),
    spendBy("model", "Model", "models", "Cache and latency"),
    bars({
      title: "Savings by technique",
      description:
        "What calls would have cost more without each technique. It is never part of the spend. A cascade that often escalates saves less than nothing.",
      unit: "currencyUSD",
      source: sql(
        `select $__timeGroupAlias(called_at, $__interval),
           coalesce(sum(cache_savings_usd), 0) as "Provider's prompt cache",
           coalesce(sum(saved_by_cache_usd), 0) as "Response cache",
           coalesce(sum(saved_by_cascade_usd), 0) as "Cascade",
           coalesce(sum(saved_by_compression_usd), 0) as "Compression"
         from ${TOTALS} group by 1 order by 1`,
        "time_series",
      ),
    }),
    lines({
      title: "Spend per hour, live",
      description:
        "The last five minutes' pace, net of corrections. Imports and re-pricings of older calls are left out.",
      unit: "currencyUSD",
      source: promql({ "{{project}}": `3600 * sum by (project) (${recorded("cost_usd:live_rate5m", FILTERS)})` }),
    }).timeFrom("6h"),
  ],
});
