import type { Severity } from "../../../src/features/alerts/alert.ts";
import { runbookLinks } from "../runbook.ts";

export interface RecordingRule {
  readonly record: string;
  readonly expr: string;
}

export interface AlertRule {
  readonly alert: string;
  /** The top of docs/runbook.md says what each one asks of people. */
  readonly severity: Severity;
  readonly expr: string;
  readonly for?: string;
  /** How long it must have been clear to resolve, so that one incident is one alert. */
  readonly keep_firing_for?: string;
  /** Whether it needs the database, and so would seem to be over during an outage. Its value must not be negative. */
  readonly readsLedger?: boolean;
  /** How long it is held after an outage, if its window takes a while to fill again. */
  readonly refillsIn?: string;
  readonly summary: string;
  readonly description: string;
}

export const lines = (...parts: string[]): string => parts.join("\n");

const UNSEEN = "spanledger:ledger:unseen";

export const UNSEEN_RULE: RecordingRule = {
  record: UNSEEN,
  expr: lines(
    "group by (job) (last_over_time(spanledger_database_up[1d]))",
    "  unless on (job) spanledger_database_up == 1",
  ),
};

/** The ledgers that no replica could read at some time in this window. The default lets the recording rules catch up. */
export const unseenWithin = (window = "3m"): string => `last_over_time(${UNSEEN}[${window}])`;

const firingSeries = (alert: string): string => `ALERTS{alertname="${alert}", alertstate="firing"}`;
const withOwnLabels = (series: string): string => `group without (alertname, alertstate, severity) (${series})`;

/** An alert's firing series, with the labels that its expression gave and the value 1. */
const firing = (alert: string): string => withOwnLabels(firingSeries(alert));

/** The same, for a rule that keeps itself firing. It lasts through a restart of Prometheus. */
export const latelyFiring = (alert: string): string => withOwnLabels(`last_over_time(${firingSeries(alert)}[20m])`);

/** A template that lists the `reason` of each series of a counter that has lately moved. */
export const reasonsOf = (metric: string, matcher = ""): string =>
  `{{ range $index, $one := printf \`sum by (reason) (increase(${metric}{job=%q${matcher && `, ${matcher}`}}[30m])) > 0\` ` +
  '$labels.job | query | sortByLabel "reason" }}{{ if $index }}, {{ end }}{{ $one.Labels.reason }}{{ end }}';

/** A template for " of tenant acme", or nothing where the label is empty or has been dropped. */
export const OF_TENANT = "{{ with $labels.tenant }} of tenant {{ . }}{{ end }}";

const HELD = "It was firing when Prometheus lost sight of the ledger, and stays until that is back.";

/** The rule as Prometheus reads it. One that is held through an outage has the value -1 meanwhile. */
export function toPrometheus({
  alert,
  severity,
  expr,
  readsLedger,
  refillsIn,
  summary,
  description,
  ...times
}: AlertRule): object {
  return {
    alert,
    expr: readsLedger ? lines(expr, `or -${firing(alert)}`, `  and on (job) ${unseenWithin(refillsIn)}`) : expr,
    ...times,
    labels: { severity },
    annotations: {
      summary,
      description: readsLedger ? `{{ if lt $value 0.0 }}${HELD}{{ else }}${description}{{ end }}` : description,
      ...runbookLinks(alert),
    },
  };
}
