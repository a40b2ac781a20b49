import { dashboard } from "../dashboard.ts";
import { figure, lines, type Unit } from "../panels.ts";
import { promql, type Source, selector } from "../queries.ts";

const JOB = `{${selector([])}}`;

const rate = (counter: string, chosen = JOB): string => `rate(${counter}${chosen}[$__rate_interval])`;

const rateBy = (label: string, counter: string) => promql({ [`{{${label}}}`]: `sum by (${label}) (${rate(counter)})` });

const slowest = (label: string, histogram: string, chosen = JOB): string =>
  `histogram_quantile(0.99, sum by (${label}, le) (${rate(`${histogram}_bucket`, chosen)}))`;

/** A stream is open for as long as its reader likes, so its time says nothing. */
const ANSWERS = `{${selector([])}, route!~".*/stream"}`;

const third = (title: string, description: string, unit: Unit, source: Source) =>
  lines({ title, description, unit, source, width: 8 });

const SERVICE_PANELS = [
  third(
    "Request time, by route",
    "The 99th percentile of the ten slowest routes.",
    "s",
    promql({ "{{route}}": `topk(10, ${slowest("route", "spanledger_http_request_duration_seconds", ANSWERS)} > 0)` }),
  ),
  third(
    "Requests",
    "Per second, by the class of their status.",
    "ops",
    rateBy("code", "spanledger_http_requests_total"),
  ),
  third(
    "Database connections",
    "Statements wait once every connection of a replica is busy. Raise database.connections_max if that lasts.",
    "short",
    promql({
      "{{instance}} busy": `spanledger_pool_connections{${selector([])}, state="busy"}`,
      "{{instance}} waiting": `spanledger_pool_waiting${JOB}`,
      Limit: `max(spanledger_pool_connections_max${JOB})`,
    }),
  ),
  third("Budget checks", "Per second, by how they ended.", "ops", rateBy("outcome", "spanledger_checks_total")),
  third("Check time", "How long an app waits for its checks.", "s", percentiles("spanledger_check_duration_seconds")),
  third(
    "Event loop delay",
    "The 99th percentile of how long work waited for each replica's one thread.",
    "s",
    promql({ "{{instance}}": slowest("instance", "spanledger_event_loop_delay_seconds") }),
  ),
  third(
    "Event loop use",
    "The share of the time in which a replica was working. Near 100 % it is time for another.",
    "percentunit",
    promql({ "{{instance}}": rate("spanledger_event_loop_busy_seconds_total") }),
  ),
  third("Job failures", "Per second. The log says why.", "ops", rateBy("job_name", "spanledger_job_failures_total")),
  third(
    "Time since a job succeeded",
    "On any replica, for the ten that have gone longest. Some jobs run only once an hour.",
    "s",
    promql({
      "{{job_name}}": `topk(10, time() - max by (job_name) (spanledger_job_last_success_timestamp_seconds${JOB}))`,
    }),
  ),
  third(
    "Alerts that wait to be sent",
    "Deliveries that are due, by channel. It is empty where no channel is configured.",
    "short",
    promql({ "{{channel}}": `max by (channel) (spanledger_outbox_pending${JOB})` }),
  ),
  third(
    "Oldest alert that waits",
    "Minutes mean that the channel refuses them, or cannot be reached.",
    "s",
    promql({ "{{channel}}": `max by (channel) (spanledger_outbox_oldest_seconds${JOB})` }),
  ),
  third("Failed imports", "Per second, by kind.", "ops", rateBy("kind", "spanledger_imports_failed_total")),
  third(
    "Spend under __overflow__",
    "The spend so far that has lost its value of each label, for want of label sets.",
    "currencyUSD",
    promql({ "{{label}}": `max by (label) (spanledger_metric_overflow_cost_usd${JOB})` }),
  ),
  third(
    "Replicas by version",
    "Two versions at once mean that an upgrade is under way.",
    "short",
    promql({ "{{version}}": `count by (version) (spanledger_build_info${JOB})` }),
  ),
  third(
    "Label sets",
    "Those in use, beside metrics.label_sets_max. A fall is a sweep of idle ones.",
    "short",
    promql({
      "In use": `max(spanledger_metric_label_sets${JOB})`,
      Limit: `max(spanledger_metric_label_sets_max${JOB})`,
    }),
  ),
];

function percentiles(histogram: string) {
  const at = (share: number) => `histogram_quantile(${share}, sum by (le) (${rate(`${histogram}_bucket`)}))`;
  return promql({ Median: at(0.5), "99th percentile": at(0.99) });
}

export const receiver = dashboard({
  uid: "receiver",
  title: "receiver health",
  description:
    "Whether spans are arriving and being stored, and how the service is faring. It needs only Prometheus, so it works while Postgres is down.",
  from: "now-6h",
  filters: [],
  panels: [
    figure({
      title: "Replicas up",
      description: "Replicas that answer Prometheus.",
      unit: "short",
      source: promql({ Up: `sum(up${JOB})` }),
    }),
    figure({
      title: "Replicas that reach the database",
      description: "The others ask exporters to send their spans again.",
      unit: "short",
      source: promql({ Connected: `sum(spanledger_database_up${JOB}) or vector(0)` }),
    }),
    figure({
      title: "Price catalog age",
      description: 'Run "spanledger prices update" to refresh it.',
      unit: "s",
      source: promql({ Age: `max(spanledger_price_catalog_age_seconds${JOB})` }),
    }),
    figure({
      title: "Label sets in use",
      description:
        "The share of metrics.label_sets_max. From 70 %, new tenants and projects are counted under __overflow__.",
      unit: "percentunit",
      source: promql({ Used: `max(spanledger_metric_label_sets${JOB} / spanledger_metric_label_sets_max${JOB})` }),
    }),
    lines({
      title: "Spans accepted",
      description: "Per second, repeats included.",
      unit: "ops",
      width: 8,
      source: rateBy("instance", "spanledger_spans_accepted_total"),
    }),
    lines({
      title: "Spans rejected",
      description: "Per second. They were left out of a request that was otherwise stored, and are not sent again.",
      unit: "ops",
      width: 8,
      source: rateBy("reason", "spanledger_spans_rejected_total"),
    }),
    lines({
      title: "Requests refused",
      description: "Per second. Exporters send again after a 429 or 503, but not after any other refusal.",
      unit: "ops",
      width: 8,
      source: rateBy("reason", "spanledger_requests_refused_total"),
    }),
    lines({
      title: "Commit time",
      description: "How long the database takes to store a group of spans.",
      unit: "s",
      width: 8,
      source: percentiles("spanledger_commit_duration_seconds"),
    }),
    lines({
      title: "Ingest lag",
      description: "How long spans waited here until they were stored.",
      unit: "s",
      width: 8,
      source: percentiles("spanledger_ingest_lag_seconds"),
    }),
    lines({
      title: "Memory",
      description: "Each replica's memory, and the part of it that export requests in flight hold.",
      unit: "bytes",
      width: 8,
      source: promql({
        "{{instance}}": `process_resident_memory_bytes${JOB}`,
        "{{instance}} in flight": `spanledger_in_flight_bytes${JOB}`,
      }),
    }),
    lines({
      title: "Oldest change in the journal",
      description: "How long it has waited to be folded into counters and alerts. Minutes mean that the fold is stuck.",
      unit: "s",
      width: 12,
      source: promql({ Age: `max(spanledger_journal_oldest_seconds${JOB})` }),
    }),
    lines({
      title: "Changes in the journal",
      description: "They are stored, and wait to be folded.",
      unit: "short",
      width: 12,
      source: promql({ Changes: `max(spanledger_journal_rows${JOB})` }),
    }),
    ...SERVICE_PANELS,
  ],
});
