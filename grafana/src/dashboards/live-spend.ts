import { BarAlignment } from "@grafana/grafana-foundation-sdk/common";
import { dashboard } from "../dashboard.ts";
import { errorsByType } from "../errors.ts";
import { bars, figure, lines, ranking, type Unit } from "../panels.ts";
import { chosenSeries, type Filter, promql, recorded, selector } from "../queries.ts";

const FILTERS: Filter[] = ["tenant", "project", "service", "environment", "model"];

/** What a pair of recorded counters gained over a range, net. Either side is absent until it first moves. */
function gained(counter: string, range: string, by = ""): string {
  const [added, reversed] = ["added", "reversed"].map((side) => {
    const series = chosenSeries(FILTERS, (chosen) => `increase(spanledger:${counter}${side}_total${chosen}[${range}])`);
    return `sum by (${by}) (${series})`;
  });
  return `(${added} - ${reversed} or ${added} or -${reversed})`;
}

const inRange = (counter: string): string => `(${gained(counter, "$__range")} or vector(0))`;
const SPEND = "cost_usd:live_";

const total = (title: string, description: string, unit: Unit, expr: string) =>
  figure({ title, description, unit, source: promql({ [title]: expr }, "instant") });

const spendBy = (label: Filter) =>
  ranking({
    title: `Spend by ${label}`,
    description: "The ten dearest in the time range. __overflow__ is what found no room for its own name.",
    unit: "currencyUSD",
    source: promql({ [`{{${label}}}`]: `sort_desc(topk(10, ${gained(SPEND, "$__range", label)}))` }, "instant"),
  });

const spendOverTime = (label: Filter) =>
  bars({
    title: `Spend over time, by ${label}`,
    description: "Each bar is the interval that ends at its time.",
    unit: "currencyUSD",
    source: promql({ [`{{${label}}}`]: `${gained(SPEND, "$__interval", label)} != 0` }),
  }).barAlignment(BarAlignment.Before);

export const liveSpend = dashboard({
  uid: "live-spend",
  title: "spend from Prometheus",
  description:
    "Spend as Prometheus saw it, for a Grafana that has no database. The figures are close estimates: take money totals from the API.",
  from: "now-24h",
  filters: FILTERS,
  panels: [
    total(
      "Spend",
      "Calls that were recorded within an hour of running, while Prometheus was watching. It is an estimate.",
      "currencyUSD",
      inRange(SPEND),
    ).decimals(2),
    total(
      "Backfilled",
      "What imports and re-pricings of older calls added in the time range. The other panels leave it out.",
      "currencyUSD",
      `${inRange("cost_usd:")} - ${inRange(SPEND)}`,
    ).decimals(2),
    total("Calls", "Billed model calls, failed ones included.", "short", inRange("calls:live_")).decimals(0),
    total(
      "Unpriced calls",
      "Calls with no price or no usage. Their cost is unknown, and is missing from the spend.",
      "short",
      inRange("unpriced_calls:live_"),
    ).decimals(0),
    spendOverTime("service"),
    spendOverTime("model"),
    ...(["tenant", "project", "service", "model"] as const).map(spendBy),
    lines({
      title: "Spend per hour",
      description: "The last five minutes' pace, net of corrections.",
      unit: "currencyUSD",
      width: 8,
      source: promql({ Spend: `3600 * sum(${recorded("cost_usd:live_rate5m", FILTERS)})` }),
    }),
    errorsByType(FILTERS).span(8),
    lines({
      title: "Share of each budget used",
      description: "The ten fullest at each moment, of every tenant and project.",
      unit: "percentunit",
      width: 8,
      source: promql({ "{{budget}}": `topk(10, spanledger:budget_ratio:max{${selector([])}})` }),
    }),
  ],
});
