// Reasons to doubt the books' figures, which can wait for a working day.

import { type AlertRule, lines } from "./rule.ts";

export const BOOK_ALERTS: readonly AlertRule[] = [
  {
    alert: "SpanledgerPriceCatalogOld",
    severity: "info",
    expr: "max by (job) (spanledger_price_catalog_age_seconds) > 60 * 86400",
    for: "1h",
    readsLedger: true,
    summary: "The price catalog may be out of date.",
    description:
      'The catalog has gone {{ $value | humanizeDuration }} without an update. Run "spanledger prices update".',
  },
  {
    alert: "SpanledgerBillMismatch",
    severity: "warning",
    expr: lines(
      "max by (job, provider) (spanledger_recorded_to_billed_ratio) < 0.95",
      "or max by (job, provider) (spanledger_recorded_to_billed_ratio) > 1.05",
    ),
    for: "1h",
    readsLedger: true,
    summary: "The books and a provider's bill disagree.",
    description:
      "Recorded spend is {{ $value | humanizePercentage }} of what {{ $labels.provider }} billed. " +
      "Open the reconciliation for the likely cause.",
  },
  {
    // A pull that fails is tried again every 15 minutes.
    alert: "SpanledgerBillPullFailing",
    severity: "warning",
    expr: 'sum by (job) (increase(spanledger_imports_failed_total{kind="bill"}[1h])) >= 2',
    for: "3h",
    readsLedger: true,
    summary: "A provider's bill cannot be fetched.",
    description:
      "Pulls from a cost API have been failing for over three hours. The reconciliation shows the last error.",
  },
  {
    alert: "SpanledgerSourceFinding",
    severity: "warning",
    expr: "max by (job, service, scope, kind) (spanledger_source_finding_calls) > 0",
    for: "15m",
    readsLedger: true,
    summary: "The books may be wrong about one source's calls.",
    description:
      "{{ $value }} calls of {{ $labels.scope }} in {{ $labels.service }} had the finding {{ $labels.kind }} in the " +
      'last hour. Run "spanledger doctor --days 1" for the fix.',
  },
];
