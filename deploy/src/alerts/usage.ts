// These read the live counters, so that an import of old calls is not taken for something that is happening now.

import { type AlertRule, lines, OF_TENANT } from "./rule.ts";

const SERVICE = `{{ or $labels.service "an unnamed service" }}${OF_TENANT}`;
const BY_SERVICE = "sum by (job, tenant, service, model)";
const LIVE_PROMPT_TOKENS = `${BY_SERVICE} (spanledger:tokens:live_increase1h{token_type=~"input|cache_read|cache_write"})`;

export const USAGE_ALERTS: readonly AlertRule[] = [
  {
    alert: "SpanledgerUnpricedModel",
    severity: "warning",
    expr: 'sum by (job, provider, model) (spanledger:unpriced_calls:live_increase1h{reason="no_price"}) > 0.5',
    for: "5m",
    readsLedger: true,
    summary: "A model has no price, so its spend is missing from the totals.",
    description:
      '{{ $value | printf "%.0f" }} calls to {{ or $labels.model "an unnamed model" }} had no price in the last hour. ' +
      "Add a price or an alias, then re-price.",
  },
  {
    // Failed calls seldom have usage, and are left out.
    alert: "SpanledgerUsageMissing",
    severity: "warning",
    expr: lines(
      `(${BY_SERVICE} (spanledger:usage_missing_calls:live_increase1h{status="ok"}) >= 10)`,
      `  / ${BY_SERVICE} (spanledger:calls:live_increase1h{status="ok"}) > 0.05`,
    ),
    for: "15m",
    readsLedger: true,
    summary: "Calls report no usage, so their spend is missing from the totals.",
    description:
      `{{ $value | humanizePercentage }} of the calls from ${SERVICE} to {{ $labels.model }} had no usage in the last ` +
      "hour. Check that its streams ask for usage.",
  },
  {
    // At least five failures in five minutes, so that one failure in a quiet service is no alert.
    alert: "SpanledgerErrorRate",
    severity: "warning",
    expr: lines(
      '(sum by (job, provider, model) (spanledger:calls:live_rate5m{status="error"}) >= 5 / 300)',
      "  / sum by (job, provider, model) (spanledger:calls:live_rate5m) > 0.1",
    ),
    for: "10m",
    keep_firing_for: "15m",
    readsLedger: true,
    summary: "Many calls to a model fail.",
    description:
      "{{ $value | humanizePercentage }} of the calls to {{ $labels.model }} at {{ $labels.provider }} fail. " +
      "Check the provider's status, and your rate limits.",
  },
  {
    // The ratio counts imported calls too, so it is believed only while nearly all of the hour's tokens are live.
    alert: "SpanledgerCacheHitCollapse",
    severity: "warning",
    expr: lines(
      "spanledger:service_cache_hits:ratio1h",
      "  < 0.5 * (avg_over_time(spanledger:service_cache_hits:ratio1h[1d:15m] offset 2h) > 0.2)",
      `and ${LIVE_PROMPT_TOKENS}`,
      "  > 0.9 * (spanledger:service_prompt_tokens:increase1h > 100000)",
    ),
    for: "15m",
    readsLedger: true,
    summary: "The prompt cache serves less than half of its usual share.",
    description:
      `The cache served {{ $value | humanizePercentage }} of the input from ${SERVICE} to {{ $labels.model }} in the ` +
      "last hour. Look for a change near the start of the prompt.",
  },
];
