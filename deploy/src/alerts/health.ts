import { OVERFLOW } from "../../../src/features/metrics/labels.ts";
import { type AlertRule, latelyFiring, lines, unseenWithin } from "./rule.ts";

const UP = 'up{job="spanledger"}';
const SPEND = "spanledger:cost_usd:live_increase1h";
const SETS_USED = "max by (job) (spanledger_metric_label_sets / spanledger_metric_label_sets_max)";

/** The labels that the rules and dashboards go by. */
const OVERFLOWED = ["tenant", "project", "service", "provider", "model"]
  .map((label) => `${SPEND}{${label}="${OVERFLOW}"}`)
  .join("\n  or ");

export const HEALTH_ALERTS: readonly AlertRule[] = [
  {
    alert: "SpanledgerReceiverDown",
    severity: "critical",
    expr: `max by (job) (${UP}) == 0 or absent(${UP})`,
    for: "3m",
    keep_firing_for: "5m",
    summary: "Prometheus cannot scrape Spanledger.",
    description: "No replica answers. Exporters without a persistent queue will lose spans.",
  },
  {
    alert: "SpanledgerDatabaseDown",
    severity: "critical",
    expr: "max by (job) (spanledger_database_up) == 0",
    for: "2m",
    keep_firing_for: "5m",
    // It goes on if the replicas stop answering too.
    readsLedger: true,
    summary: "Spanledger cannot read its database.",
    description: "No replica can read the ledger, and exporters are asked to send their spans again.",
  },
  {
    alert: "SpanledgerReplicaDown",
    severity: "warning",
    expr: lines(
      `group by (job, instance) (${UP} == 0 or spanledger_database_up == 0)`,
      "  and on (job) spanledger_database_up == 1",
    ),
    for: "15m",
    keep_firing_for: "5m",
    summary: "One replica is down, and the others carry its load.",
    description: "{{ $labels.instance }} does not answer, or cannot read the ledger.",
  },
  {
    alert: "SpanledgerFoldStuck",
    severity: "critical",
    expr: "max by (job) (spanledger_journal_oldest_seconds) > 120",
    for: "3m",
    readsLedger: true,
    summary: "Calls are stored, but no longer reach counters and alerts.",
    description:
      "The oldest change has waited {{ $value | humanizeDuration }} to be folded. A replica's log names the cause.",
  },
  {
    alert: "SpanledgerOutboxStuck",
    severity: "critical",
    expr: "max by (job, channel) (spanledger_outbox_oldest_seconds) > 15 * 60",
    // A channel that has failed is tried again within five minutes.
    for: "10m",
    readsLedger: true,
    summary: "Spanledger's own alerts are not reaching a channel.",
    description:
      "A notice for {{ $labels.channel }} has waited {{ $value | humanizeDuration }}. " +
      'Run "spanledger alerts channels" for the error.',
  },
  {
    // Every job fails while the database is away, and the slow ones take a while to run again.
    alert: "SpanledgerJobFailing",
    severity: "warning",
    expr: lines(
      "time() - max by (job, job_name) (spanledger_job_last_success_timestamp_seconds) > 30 * 60",
      "  and sum by (job, job_name) (increase(spanledger_job_failures_total[2h])) >= 2",
      `  unless on (job) ${unseenWithin("1h")}`,
    ),
    for: "15m",
    summary: "A background job keeps failing.",
    description:
      "The job “{{ $labels.job_name }}” has not succeeded on any replica for {{ $value | humanizeDuration }}. " +
      "A replica's log names the cause.",
  },
  {
    alert: "SpanledgerLabelSetsNearlyFull",
    severity: "warning",
    // Labels begin to give way at 70 %, since the rest of the room is kept for what then results.
    expr: `${SETS_USED} > 0.65`,
    for: "1h",
    keep_firing_for: "1h",
    readsLedger: true,
    summary: "The metrics are running out of room for labels.",
    description: "{{ $value | humanizePercentage }} of the label sets are in use. Raise metrics.label_sets_max.",
  },
  {
    // A quiet night or weekend overflows nothing, so it goes on for a day, and for as long as the room is taken.
    alert: "SpanledgerLabelOverflow",
    severity: "critical",
    expr: lines(
      `(sum by (job) (${OVERFLOWED}) > 1)`,
      `  / sum by (job) (${SPEND}) > 0.05`,
      `or 0 * ${latelyFiring("SpanledgerLabelOverflow")} and ${SETS_USED} >= 0.7`,
    ),
    for: "30m",
    keep_firing_for: "1d",
    readsLedger: true,
    summary: "Spend is losing its labels, so the dashboards and rules cannot tell whose it is.",
    description: `Over 5% of an hour's spend was counted under ${OVERFLOW}. Raise the limits under metrics, or drop a label.`,
  },
];
