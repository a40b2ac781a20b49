import {
  backfilledPartOf,
  CALL_ERRORS,
  COUNTERS,
  HISTOGRAMS,
  type LedgerCounter,
  type LedgerHistogram,
} from "../../src/features/metrics/measures.ts";

interface Rule {
  readonly record: string;
  readonly expr: string;
}

/** Every replica serves the whole ledger, so replicas are collapsed and never added up. */
const collapsed = (series: string): string => `max without (instance, pod) (${series})`;

/**
 * A replica that goes away is remembered for a while, so a figure never falls back to another's older scrape. Idle
 * series are left out: they hold old spend, and never move.
 */
const highest = (metric: string): string => collapsed(`max_over_time(${metric}{idle=""}[5m])`);

const SWEEPS = "spanledger_metric_sweeps_total";

/** A replica's scrape from before a sweep is left out, or what was swept would count twice until its next. */
const newest = (metric: string): string =>
  collapsed(
    `${metric} unless on (job, instance) (${SWEEPS} < ignoring (instance, pod) group_left () ${collapsed(SWEEPS)})`,
  );

/** Either side is absent until it first moves. */
const net = (added: string, reversed: string): string => `${added} - ${reversed}\nor ${added}\nor -${reversed}`;

/** How long Prometheus may lose sight of the ledger and still count what was spent meanwhile. */
const MEMORY = "1h";

const LABELS_SEEN = "spanledger:labels:seen";
const LABELS = "max without (instance, pod, sweep) (spanledger_labels_info)";

/**
 * increase() takes a series' first sample as its baseline, and so would lose a new project's first spend. This copy
 * of a counter gives a new series one sample of 0 first. When the ledger or its labels are new to Prometheus, every
 * series is new and holds history instead, so none gets one.
 */
function startingAtZero(record: string, metric: string, value = highest(metric)): Rule {
  const unfamiliar = `${LABELS} unless last_over_time(${LABELS_SEEN}[${MEMORY}] offset 1ms)`;
  const expr = [
    `0 * ${highest(metric)}`,
    `  unless last_over_time(${record}[${MEMORY}])`,
    `  unless on (job) (${unfamiliar})`,
    `or ${value}`,
  ];
  return { record, expr: expr.join("\n") };
}

function counterRules({ name, reversedName }: LedgerCounter): Rule[] {
  const [served, servedReversed] = [`spanledger_${name}_total`, `spanledger_${reversedName}_total`];
  const [added, reversed] = [`spanledger:${name}:added_total`, `spanledger:${name}:reversed_total`];
  return [
    { record: `spanledger:${name}:net`, expr: net(newest(served), newest(servedReversed)) },
    startingAtZero(added, served),
    startingAtZero(reversed, servedReversed),
    { record: `spanledger:${name}:rate5m`, expr: net(`rate(${added}[5m])`, `rate(${reversed}[5m])`) },
    { record: `spanledger:${name}:increase1h`, expr: net(`increase(${added}[1h])`, `increase(${reversed}[1h])`) },
  ];
}

/**
 * A counter less its backfilled part. Subtracting their increases would not do, because Prometheus extrapolates each
 * in its own way, and a hundredth of a large import is still a spike.
 */
function liveCounter(record: string, name: string, partName: string, places: number): Rule {
  const metric = `spanledger_${name}_total`;
  const rest = `${highest(metric)} - ${highest(`spanledger_${partName}_total`)}`;
  const last = `last_over_time(${record}[${MEMORY}])`;
  // The difference of two floats can fall by a hair when both grow, which increase() would take for a restart.
  const steady = places > 0 ? [`${last} and abs(${rest} - ${last}) < 1e-6`] : [];
  return startingAtZero(record, metric, [...steady, rest, highest(metric)].join("\nor "));
}

/** Alerts read these, so that neither an import nor a re-pricing looks like something that is happening now. */
function liveRules(counter: LedgerCounter): Rule[] {
  const { name, reversedName, places } = counter;
  const part = backfilledPartOf(counter);
  const [added, reversed] = [`spanledger:${name}:live_added_total`, `spanledger:${name}:live_reversed_total`];
  const change = (suffix: string, over: (series: string) => string): Rule => ({
    record: `spanledger:${name}:live_${suffix}`,
    expr: net(over(added), over(reversed)),
  });
  return [
    liveCounter(added, name, part.name, places),
    liveCounter(reversed, reversedName, part.reversedName, places),
    change("increase1h", (series) => `increase(${series}[1h])`),
    ...(name === "cost_usd" || name === "calls" ? [change("rate5m", (series) => `rate(${series}[5m])`)] : []),
  ];
}

function histogramRule({ name }: LedgerHistogram): Rule {
  const rateOf = (histogram: string) => collapsed(`rate(spanledger_${histogram}_seconds_bucket[5m])`);
  const [added, reversed] = [rateOf(name), rateOf(`${name}_reversed`)];
  return { record: `spanledger:${name}_seconds_bucket:rate5m`, expr: `${added} - ${reversed}\nor ${added}` };
}

const PROMPT_TOKENS = 'spanledger:tokens:increase1h{token_type=~"input|cache_read|cache_write"}';

const DERIVED_RULES: readonly Rule[] = [
  {
    record: "spanledger:project_cost_usd:increase1h",
    expr: "sum by (job, tenant, project) (spanledger:cost_usd:increase1h)",
  },
  {
    record: "spanledger:service_prompt_tokens:increase1h",
    expr: `sum by (job, tenant, service, model) (${PROMPT_TOKENS})`,
  },
  {
    record: "spanledger:service_cache_hits:ratio1h",
    expr: [
      'sum by (job, tenant, service, model) (spanledger:tokens:increase1h{token_type="cache_read"})',
      "  / (spanledger:service_prompt_tokens:increase1h > 0)",
      "or 0 * (spanledger:service_prompt_tokens:increase1h > 0)",
    ].join("\n"),
  },
];

/** The last sample stands through a restart, which would otherwise resolve every budget alert and raise it again. */
const budgetRule = (name: string): Rule => ({
  record: `spanledger:budget_${name}:max`,
  expr: collapsed(`last_over_time(spanledger_budget_${name}[5m])`),
});

const BUDGET_RULES: readonly Rule[] = [
  ...["ratio", "threshold", "limit_usd", "spend_usd", "start_timestamp_seconds", "reset_timestamp_seconds"].map(
    budgetRule,
  ),
  {
    // The last hour's spend, as a multiple of the pace that would use up the limit just as the period ends.
    record: "spanledger:budget_burn:ratio1h",
    expr: [
      "(spanledger:budget_spend_usd:max - min_over_time(spanledger:budget_spend_usd:max[1h]))",
      "  / (spanledger:budget_limit_usd:max > 0)",
      "  * (spanledger:budget_reset_timestamp_seconds:max - spanledger:budget_start_timestamp_seconds:max) / 3600",
    ].join("\n"),
  },
];

/** The rules of a group run in order, and these depend on it. */
export const recordingRules = {
  groups: [
    {
      name: "spanledger-counters",
      rules: [
        { record: LABELS_SEEN, expr: LABELS },
        ...COUNTERS.flatMap(counterRules),
        ...COUNTERS.filter(({ tellsBackfill }) => tellsBackfill).flatMap(liveRules),
        ...counterRules(CALL_ERRORS).filter(({ record }) => !/:(net|increase1h)$/.test(record)),
        ...HISTOGRAMS.map(histogramRule),
        ...DERIVED_RULES,
      ],
    },
    { name: "spanledger-budgets", rules: BUDGET_RULES },
  ],
};
