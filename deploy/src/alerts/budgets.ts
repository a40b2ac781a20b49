import type { Severity } from "../../../src/features/alerts/alert.ts";
import { type AlertRule, lines, OF_TENANT } from "./rule.ts";

const BUDGET = `Budget {{ $labels.budget }}${OF_TENANT}`;
const USED = `${BUDGET} has used {{ $value | humanizePercentage }} of its limit.`;

/** The thresholds are each budget's own: by default 50, 80 and 100 %. */
const threshold = (alert: string, severity: Severity, summary: string, description: string): AlertRule => ({
  alert,
  severity,
  expr: `spanledger:budget_ratio:max >= ignoring (severity) spanledger:budget_threshold:max{severity="${severity}"}`,
  readsLedger: true,
  summary,
  description,
});

const PERIOD_SECONDS =
  "(spanledger:budget_reset_timestamp_seconds:max - spanledger:budget_start_timestamp_seconds:max)";

export const BUDGET_ALERTS: readonly AlertRule[] = [
  threshold("SpanledgerBudgetNotice", "info", "A budget has passed its first threshold.", USED),
  threshold(
    "SpanledgerBudgetWarning",
    "warning",
    "A budget is nearly used up.",
    `${USED} Cut its spend or approve an increase.`,
  ),
  threshold(
    "SpanledgerBudgetExceeded",
    "critical",
    "A budget is used up.",
    `${USED} If the limit is hard, guarded calls are being denied.`,
  ),
  {
    // Six times the even pace over the last hour and the last six, with enough of the period left to run out at it.
    // Six hours of that pace are a day and a half's share, which a working day or a nightly batch stays under.
    alert: "SpanledgerBudgetBurnRate",
    severity: "warning",
    expr: lines(
      "spanledger:budget_burn:ratio1h > 6",
      "  and (spanledger:budget_spend_usd:max - min_over_time(spanledger:budget_spend_usd:max[6h]))",
      `    / spanledger:budget_limit_usd:max * ${PERIOD_SECONDS} / (6 * 3600) > 6`,
      "  and spanledger:budget_ratio:max < 1",
      "  and spanledger:budget_ratio:max + spanledger:budget_burn:ratio1h",
      "    * (spanledger:budget_reset_timestamp_seconds:max - time())",
      `    / ${PERIOD_SECONDS} > 1`,
    ),
    // One job or import counts in the last hour's pace for an hour, so this outlasts it.
    for: "90m",
    keep_firing_for: "1h",
    readsLedger: true,
    summary: "A budget is on course to run out early.",
    description:
      `${BUDGET} is being spent at {{ $value | printf "%.0f" }} times its even pace, ` +
      "and will run out before it resets.",
  },
];
