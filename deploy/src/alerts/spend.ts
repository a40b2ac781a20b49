// A spike is a project's hour that costs over twice its usual peak: its busiest hour of the last eight days, leaving out
// hours that were spikes themselves. So an incident does not raise the bar that it is measured by.

import { type AlertRule, lines, OF_TENANT, type RecordingRule } from "./rule.ts";

/** A project's spike is worth a warning from this many dollars an hour. */
const WARNING_USD = 10;
/** Spikes are worth a page from this many dollars an hour above the usual peak. */
const PAGE_USD = 50;

const HOUR = "spanledger:project_cost_usd:live_increase1h";
const CALM_HOUR = "spanledger:project_cost_usd:calm_increase1h";
const PEAK = "spanledger:project_cost_usd:usual_peak1h";
const EXCESS = "spanledger:project_cost_usd:excess1h";
const LEARNED = "spanledger:usual_spend:learned";
/** A change of labels gives every project a new series, so what is usual is learned again. */
const LABELS = "spanledger:labels:seen";

/** The baselines are recorded seldom, and may be missing for a while after Prometheus restarts. */
const latest = (series: string): string => `last_over_time(${series}[2h])`;
const USUAL = `(${latest(PEAK)} or 0 * ${HOUR})`;

export const SPEND_INPUTS: readonly RecordingRule[] = [
  { record: HOUR, expr: "sum by (job, tenant, project) (spanledger:cost_usd:live_increase1h)" },
  {
    // The dollars above the usual peak, for the projects that are in a spike.
    record: EXCESS,
    expr: lines(
      `(${HOUR} - ${USUAL})`,
      `  and ${HOUR} > 2 * ${USUAL}`,
      // Before a working day has been seen, the first morning or nightly batch would be a spike. Only a huge one is.
      `  and (${HOUR} and on (job) (${latest(LEARNED)} and ${LABELS})`,
      `    or ${HOUR} > 200 and ${HOUR} > 20 * ${USUAL}`,
      `      and on (job) last_over_time(${PEAK}[1h] offset 1h)`,
      `      and on (job) (${LABELS} and last_over_time(${LABELS}[1d] offset 3h)))`,
      // What also happened a week ago is no spike. That admits a weekly job, and after a week a lasting rise.
      `  unless ${HOUR} <= 2 * max_over_time(${HOUR}[3h] offset 166h30m)`,
    ),
  },
];

/** These read days of samples, so they run every five minutes. */
export const SPEND_BASELINES: readonly RecordingRule[] = [
  {
    // It is judged two hours late, so that the climb into a spike is left out with it. A project in its first day has
    // yet to show what is usual for it, so only an hour that pages is left out.
    record: CALM_HOUR,
    expr: lines(
      `${HOUR} offset 2h`,
      `  unless max_over_time(${EXCESS}[3h]) > ${PAGE_USD}`,
      `  unless (max_over_time(${EXCESS}[3h]) and last_over_time(${PEAK}[2h] offset 1d))`,
    ),
  },
  { record: PEAK, expr: `max_over_time(${CALM_HOUR}[8d])` },
  {
    // The ledgers of which 24 hours from Monday to Friday, in UTC, have been seen.
    record: LEARNED,
    expr: lines(
      "count_over_time((",
      `  ${LABELS} offset 2h and on (job) last_over_time(${PEAK}[1h])`,
      `  and on () (day_of_week(vector(time() - 7200)) > 0 < 6)`,
      ")[8d:1h]) >= 24",
    ),
  },
];

const PROJECT = `Project {{ or $labels.project "(none)" }}${OF_TENANT}`;
const DOLLARS = `\${{ $value | printf "%.2f" }}`;
const BEYOND_LARGEST = `(sum by (job) (${EXCESS}) - max by (job) (${EXCESS}))`;

export const SPEND_ALERTS: readonly AlertRule[] = [
  {
    alert: "SpanledgerSpendSpike",
    severity: "warning",
    expr: `${HOUR} > ${WARNING_USD} and ${EXCESS}`,
    // A spike that pages does so first, and outlasts this one, so that Alertmanager can hold this one back.
    for: "20m",
    keep_firing_for: "15m",
    readsLedger: true,
    refillsIn: "1h",
    summary: "A project spends far more than it usually does.",
    description: `${PROJECT} spent ${DOLLARS} in the last hour. Look for a loop, or a change of model.`,
  },
  {
    alert: "SpanledgerRunawaySpend",
    severity: "critical",
    expr: `${HOUR} and ${EXCESS} > ${PAGE_USD}`,
    for: "10m",
    keep_firing_for: "1h",
    readsLedger: true,
    refillsIn: "1h",
    summary: "A project's spend has run away.",
    description: `${PROJECT} spent ${DOLLARS} in the last hour. Look for a loop, or a change of model.`,
  },
  {
    // The largest is left out, because one project alone is the alert above. Among very many projects a few are always
    // at a peak, so the rest must also be a tenth of all spend.
    alert: "SpanledgerWidespreadSpike",
    severity: "critical",
    expr: lines(
      `sum by (job) (${EXCESS})`,
      `  and ${BEYOND_LARGEST} > ${PAGE_USD}`,
      `  and ${BEYOND_LARGEST} > 0.1 * sum by (job) (${HOUR})`,
    ),
    for: "10m",
    keep_firing_for: "1h",
    readsLedger: true,
    refillsIn: "1h",
    summary: "Several projects spend far more than they usually do.",
    description:
      `Together they spent ${DOLLARS} more in the last hour than in their busiest ones. Look for a cause that they ` +
      "share, such as a release or a change of model.",
  },
];
