// What Prometheus would scrape from two replicas. Time is in minutes from a Thursday's midnight, where promtool starts.

export const HOUR = 60;
export const DAY = 24 * HOUR;

type Labels = Record<string, string>;
export type OverTime = (minute: number) => number;

export interface Source {
  metric: string;
  labels: Labels;
  /** A gauge's value, or what a counter gains in an hour. */
  at: OverTime;
  isCounter: boolean;
  /** Whether it comes from the database. Then every replica serves the same, and none does during an outage. */
  isLedgers: boolean;
}

const source =
  (isCounter: boolean, isLedgers: boolean) =>
  (name: string, labels: Labels, at: OverTime | number): Source => ({
    metric: `spanledger_${name}`,
    labels,
    at: typeof at === "number" ? () => at : at,
    isCounter,
    isLedgers,
  });

export const ledgerCounter = source(true, true);
export const ledgerGauge = source(false, true);
export const replicaCounter = source(true, false);
export const replicaGauge = source(false, false);

export type Span = [from: number, to: number];

const within = ([from, to]: Span, minute: number) => minute >= from && minute < to;

export const during =
  (span: Span, inside: number, outside = 0): OverTime =>
  (minute) =>
    within(span, minute) ? inside : outside;

/** From nine to five on Monday to Friday, and a third up or down from one hour and day to the next. */
export const officeHours =
  (usual: number, quiet = 0): OverTime =>
  (minute) => {
    const isWeekend = [2, 3].includes(Math.floor(minute / DAY) % 7);
    if (isWeekend || !within([9 * HOUR, 17 * HOUR], minute % DAY)) return quiet;
    return usual * (1 + Math.sin(Math.floor(minute / HOUR) * 1.7) / 3);
  };

export const nightly =
  (perHour: number): OverTime =>
  (minute) =>
    during([2 * HOUR, 3 * HOUR], perHour)(minute % DAY);

export const plus =
  (...parts: OverTime[]): OverTime =>
  (minute) =>
    parts.reduce((sum, part) => sum + part(minute), 0);

export const spendOf = (labels: Labels, perHour: OverTime | number) => ledgerCounter("cost_usd_total", labels, perHour);

/** The running total of an hourly rate. */
function totalOf(perHour: OverTime): OverTime {
  const totals = [0];
  return (minute) => {
    while (totals.length <= minute) totals.push(totals.at(-1) + perHour(totals.length - 1) / HOUR);
    return totals[minute];
  };
}

/** A budget for the first 30 days, with the default thresholds. */
export function budgetOf(limit: number, perHour: OverTime, spentBefore = 0): Source[] {
  const labels = { budget: "Search", budget_id: "b1" };
  const spent = plus(totalOf(perHour), () => spentBefore);
  return [
    ledgerGauge("budget_limit_usd", labels, limit),
    ledgerGauge("budget_spend_usd", labels, spent),
    ledgerGauge("budget_ratio", labels, (minute) => spent(minute) / limit),
    ledgerGauge("budget_start_timestamp_seconds", labels, 0),
    ledgerGauge("budget_reset_timestamp_seconds", labels, 30 * DAY * 60),
    ...Object.entries({ info: 0.5, warning: 0.8, critical: 1 }).map(([severity, ratio]) =>
      ledgerGauge("budget_threshold", { ...labels, severity }, ratio),
    ),
  ];
}

export interface Traffic {
  step: number;
  end: number;
  installedAt?: number;
  sources?: Source[];
  /** When each replica does not answer. Its own counters then start again. */
  down?: { a?: Span; b?: Span };
  databaseDown?: Span;
}

/** The `input_series` of a promtool test. */
export function seriesOf({ step, end, installedAt = 0, sources = [], down = {}, databaseDown = [0, 0] }: Traffic) {
  const minutes = Array.from({ length: end / step + 1 }, (_, index) => index * step);
  const all = [
    ledgerGauge("labels_info", { labels: "project,tenant" }, 1),
    replicaGauge("database_up", {}, during(databaseDown, 0, 1)),
    ...sources,
  ];
  return ["a", "b"].flatMap((instance) => {
    const restart: Span = down[instance] ?? [0, 0];
    const series = (metric: string, labels: Labels, valueAt: (minute: number) => number | "stale") => {
      const pairs = Object.entries({ job: "spanledger", instance, ...labels }).map(([name, one]) => `${name}="${one}"`);
      // promtool runs the rules before the installation too, when a missing target would be an outage.
      const values = minutes.map((minute) => (minute < installedAt && metric !== "up" ? "_" : valueAt(minute)));
      return { series: `${metric}{${pairs}}`, values: values.join(" ") };
    };
    return [
      series("up", {}, during(restart, 0, 1)),
      ...all.map(({ metric, labels, at, isCounter, isLedgers }) => {
        const value = isCounter ? totalOf(at) : at;
        return series(metric, labels, (minute) => {
          if (within(restart, minute) || (isLedgers && within(databaseDown, minute))) return "stale";
          const lost = isCounter && !isLedgers && minute >= restart[1] ? value(restart[1]) : 0;
          return Number((value(minute) - lost).toFixed(6));
        });
      }),
    ];
  });
}
