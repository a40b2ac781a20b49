import { ALL_VALUES } from "../../../src/features/metrics/labels.ts";
import { dashboard } from "../dashboard.ts";
import { errorsByType } from "../errors.ts";
import { bars, drillDown, figure, inUnit, lines, rows } from "../panels.ts";
import { calls, type Filter, named, promql, recorded, spendOverTime, sql, totals } from "../queries.ts";

const FILTERS: Filter[] = ["tenant", "project", "service", "environment", "model"];
const TOTALS = totals(FILTERS);

const CACHE_SHARE = "coalesce(sum(cache_read_tokens), 0) / nullif(sum(input_tokens), 0)";
const ERROR_SHARE = "coalesce(sum(calls) filter (where status = 'error'), 0) / nullif(sum(calls), 0)";
const PER_MILLION =
  "1000000 * sum(cost_total_usd) / nullif(sum(coalesce(input_tokens, 0) + coalesce(output_tokens, 0)), 0)";

const overall = (value: string) => sql(`select ${value} as value from ${TOTALS}`);
const percentile = (share: number, column: string): string =>
  `percentile_disc(${share}) within group (order by ${column})`;

const liveP95 = (title: string, histogram: string) =>
  lines({
    title: `${title}, live`,
    description:
      "The 95th percentile of the last five minutes, estimated from the histogram's buckets. With metrics.lean it follows no variable but the model.",
    unit: "s",
    width: 8,
    source: promql({
      "{{model}}": `histogram_quantile(0.95, sum by (model, le) (${recorded(`${histogram}_seconds_bucket:rate5m`, FILTERS, ALL_VALUES)}))`,
    }),
  }).timeFrom("6h");

export const models = dashboard({
  uid: "models",
  title: "models, cache and latency",
  description: "What each model costs, how much the providers' prompt caches serve, and how long calls take.",
  from: "now-7d",
  filters: FILTERS,
  panels: [
    figure({
      title: "Cost per million tokens",
      description: "Spend over all tokens, input and output. Unpriced calls lower it.",
      unit: "currencyUSD",
      source: overall(PER_MILLION),
    }),
    figure({
      title: "Cache hit rate",
      description: "The share of input tokens that the providers' prompt caches served.",
      unit: "percentunit",
      source: overall(CACHE_SHARE),
    }),
    figure({
      title: "Saved by the prompt cache",
      description: "Against the plain input rate. It is never part of the spend.",
      unit: "currencyUSD",
      source: overall("coalesce(sum(cache_savings_usd), 0)"),
    }).decimals(2),
    figure({
      title: "Error rate",
      description: "The share of calls that failed.",
      unit: "percentunit",
      source: overall(ERROR_SHARE),
    }),
    rows(
      {
        title: "Spend by model",
        description: "The 100 dearest. Follow a model to see who calls it.",
        unit: "short",
        width: 24,
        source: sql(`
          select ${named("model")} as "Model", provider as "Provider", sum(cost_total_usd) as "Spend",
            sum(calls) as "Calls", sum(unpriced_calls) as "Unpriced", sum(input_tokens) as "Input tokens",
            sum(output_tokens) as "Output tokens", ${CACHE_SHARE} as "Cache hits", ${ERROR_SHARE} as "Errors"
          from ${TOTALS} group by 1, 2 having sum(calls) > 0 order by 3 desc nulls last limit 100`),
      },
      {
        Model: drillDown("owners", "Who spends", "model", FILTERS),
        Spend: inUnit("currencyUSD"),
        "Cache hits": inUnit("percentunit"),
        Errors: inUnit("percentunit"),
      },
    ),
    bars({
      title: "Spend over time, by model",
      description: "The ten dearest models, and all others together.",
      unit: "currencyUSD",
      source: spendOverTime("model", TOTALS),
    }),
    lines({
      title: "Cache hit rate, by provider",
      description: "The share of input tokens that the prompt cache served.",
      unit: "percentunit",
      source: sql(
        `select $__timeGroupAlias(called_at, $__interval), ${named("provider")} as metric, ${CACHE_SHARE} as value
         from ${TOTALS} group by 1, 2 order by 1`,
        "time_series",
      ),
    }).interval("1h"),
    rows({
      title: "Latency by model",
      description: "Exact percentiles of the calls that succeeded, for the 100 busiest models.",
      unit: "ms",
      width: 24,
      source: sql(`
        select ${named("model")} as "Model", ${percentile(0.5, "latency_ms")} as "Median",
          ${percentile(0.95, "latency_ms")} as "95th percentile", ${percentile(0.99, "latency_ms")} as "99th percentile",
          ${percentile(0.5, "first_token_ms")} as "First token, median",
          ${percentile(0.95, "first_token_ms")} as "First token, 95th percentile"
        from ${calls(FILTERS)} and status = 'ok' group by 1 order by count(*) desc limit 100`),
    }),
    rows(
      {
        title: "Errors by type",
        description: "The 100 most frequent, each with its share of all calls to that model.",
        unit: "short",
        source: sql(`
          select "Model", "Type", "Calls", "Share" from (
            select ${named("model")} as "Model", coalesce(error_type, 'unknown') as "Type", status, count(*) as "Calls",
              count(*) / sum(count(*)) over (partition by model) as "Share"
            from ${calls(FILTERS)} group by model, 2, 3) as outcomes
          where status = 'error' order by 3 desc limit 100`),
      },
      { Share: inUnit("percentunit") },
    ),
    errorsByType(FILTERS).height(9).timeFrom("6h"),
    liveP95("Latency", "call_duration"),
    liveP95("Time to first token", "time_to_first_token"),
    lines({
      title: "Tokens per second, live",
      description: "By type. Input leaves out the cache, and output leaves out reasoning.",
      unit: "short",
      width: 8,
      source: promql({ "{{token_type}}": `sum by (token_type) (${recorded("tokens:rate5m", FILTERS)})` }),
    }).timeFrom("6h"),
  ],
});
