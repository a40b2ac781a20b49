import { type AlertRule, latelyFiring, lines, type RecordingRule, reasonsOf, unseenWithin } from "./rule.ts";

const ACCEPTED = "spanledger:accepted:increase30m";

/** Spans and coding agents' log records together. Either may be all that a ledger gets. */
export const INGEST_INPUTS: readonly RecordingRule[] = [
  {
    record: ACCEPTED,
    expr: lines(
      "sum by (job) (",
      "  increase(spanledger_spans_accepted_total[30m])",
      '  or label_replace(increase(spanledger_log_records_accepted_total[30m]), "signal", "logs", "", "")',
      ")",
    ),
  },
];

/** Fewer than this in half an hour, and a silent half hour may be chance. */
const BUSY = 20;

/** Metrics that an SDK sends to the same address, and a client that hung up, cost the books nothing. */
const HARMFUL = 'reason!~"not_traces|interrupted"';

export const INGEST_ALERTS: readonly AlertRule[] = [
  {
    // Silence is news if the hours around this time were busy a week ago, or if the whole last day was. Once it fires,
    // only a span ends it, and not the evening.
    alert: "SpanledgerIngestStalled",
    severity: "warning",
    expr: lines(
      `${ACCEPTED} == 0 and (`,
      `  min_over_time(${ACCEPTED}[2h] offset 167h) > ${BUSY}`,
      `  or min_over_time(${ACCEPTED}[1d] offset 1h) > ${BUSY} and ${ACCEPTED} offset 1d`,
      `  or ${latelyFiring("SpanledgerIngestStalled")}`,
      ")",
    ),
    for: "5m",
    summary: "Spans have stopped arriving.",
    description:
      "No replica of {{ $labels.job }} has stored a span for 30 minutes, at a time that is usually busy. " +
      "Check the exporters' logs.",
  },
  {
    // It waits longer than its window, so that one burst, such as a restart's, never fires it.
    alert: "SpanledgerRequestsRefused",
    severity: "critical",
    expr: lines(
      `sum by (job) (increase(spanledger_requests_refused_total{${HARMFUL}}[15m])) >= 3`,
      `  unless on (job) ${unseenWithin()}`,
    ),
    for: "20m",
    keep_firing_for: "30m",
    readsLedger: true,
    summary: "Exporters are being turned away, so spend is missing from the books.",
    description:
      '{{ $value | printf "%.0f" }} requests were refused in 15 minutes, as ' +
      `${reasonsOf("spanledger_requests_refused_total", HARMFUL)}.`,
  },
  {
    alert: "SpanledgerSpansRejected",
    severity: "warning",
    expr: "sum by (job, reason) (increase(spanledger_spans_rejected_total[15m])) > 0",
    keep_firing_for: "1h",
    summary: "Spans are being left out of the books.",
    description: '{{ $value | printf "%.0f" }} spans were rejected in 15 minutes, as {{ $labels.reason }}.',
  },
  {
    alert: "SpanledgerForwardingDrops",
    severity: "critical",
    expr: "sum by (job) (increase(spanledger_forward_dropped_spans_total[15m])) > 0",
    for: "20m",
    keep_firing_for: "30m",
    summary: "Spans are in the books, but are lost to the tracing backend.",
    description:
      '{{ $value | printf "%.0f" }} spans were dropped in 15 minutes, as ' +
      `${reasonsOf("spanledger_forward_dropped_spans_total")}.`,
  },
  {
    // Langfuse's own gauge stands between attempts, however seldom it is synced.
    alert: "SpanledgerImportsFailing",
    severity: "critical",
    expr: lines(
      'label_replace(max by (job) (spanledger_langfuse_consecutive_failures) >= 2, "kind", "langfuse", "", "")',
      'or sum by (job, kind) (increase(spanledger_imports_failed_total{kind!="bill"}[1h])) >= 2',
    ),
    for: "90m",
    keep_firing_for: "15m",
    readsLedger: true,
    summary: "Imports of calls keep failing, so spend is missing from the books and budgets.",
    description: "The {{ $labels.kind }} import has been failing for over 90 minutes. A replica's log names the cause.",
  },
];
