import { expect, test } from "vitest";
import { episodesOf, notificationsOf } from "./timeline.ts";
import {
  budgetOf,
  DAY,
  during,
  HOUR,
  ledgerGauge,
  officeHours,
  replicaCounter,
  type Span,
  spendOf,
  type Traffic,
} from "./traffic.ts";

interface Incident extends Traffic {
  name: string;
  lasts: Span;
  /** The alert that must fire from soon after the start, without a break, until soon after the end. */
  alert: string;
  firesWithin: number;
  resolvesWithin: number;
  /** Every notification that the shipped Alertmanager sends. */
  notified: string[];
}

const SEARCH = { tenant: "acme", project: "search" };
const THREE_DAYS: Span = [30 * HOUR, 30 * HOUR + 3 * DAY];
const TWO_HOURS: Span = [20, 140];
const pagesFor = (alert: string) => ({ alert, notified: [`pager: ${alert}`] });
const SHORT = { step: 5, end: 4 * HOUR, lasts: TWO_HOURS, firesWithin: 30, resolvesWithin: 50 };
const LONG = { step: 30, end: 5 * DAY, lasts: THREE_DAYS, firesWithin: 90, resolvesWithin: 150 };

const INCIDENTS: Incident[] = [
  {
    name: "spend goes from $5 to $500 an hour for three days",
    ...LONG,
    ...pagesFor("SpanledgerRunawaySpend"),
    sources: [spendOf(SEARCH, during(THREE_DAYS, 500, 5))],
  },
  {
    name: "it does so on Prometheus's first day, and the database is away for two hours of it",
    ...{ step: 4, end: 16 * HOUR, lasts: [5 * HOUR, 13 * HOUR], firesWithin: 45, resolvesWithin: 150 },
    alert: "SpanledgerRunawaySpend",
    notified: ["pager: SpanledgerRunawaySpend", "pager: SpanledgerDatabaseDown"],
    databaseDown: [8 * HOUR, 10 * HOUR],
    sources: [spendOf(SEARCH, during([5 * HOUR, 13 * HOUR], 500, 5))],
  },
  {
    name: "it stays so for good, which after a week is usual",
    ...{ ...LONG, end: 10 * DAY, lasts: [30 * HOUR, 29 * HOUR + 7 * DAY] },
    ...pagesFor("SpanledgerRunawaySpend"),
    sources: [spendOf(SEARCH, during([30 * HOUR, Infinity], 500, 5))],
  },
  {
    name: "eight tenants each go from $0.40 to $9 an hour, beside one that always spends $200",
    ...LONG,
    ...pagesFor("SpanledgerWidespreadSpike"),
    sources: [
      spendOf(SEARCH, 200),
      ...Array.from({ length: 8 }, (_, n) => spendOf({ tenant: `t${n}` }, during(THREE_DAYS, 9, 0.4))),
    ],
  },
  {
    name: "those eight are one series, since the tenant label is dropped",
    ...LONG,
    alert: "SpanledgerRunawaySpend",
    // It passes $10 an hour well before it passes $50.
    notified: ["operators: SpanledgerSpendSpike", "pager: SpanledgerRunawaySpend"],
    sources: [spendOf({}, during(THREE_DAYS, 72, 3.2))],
  },
  {
    name: "a release makes three projects run away, each at its own pace",
    ...{ ...LONG, step: 10, end: 40 * HOUR, lasts: [30 * HOUR, 36 * HOUR] },
    ...pagesFor("SpanledgerWidespreadSpike"),
    sources: [80, 300, 400].map((usd) => spendOf({ project: `p${usd}` }, during([30 * HOUR, 36 * HOUR], usd, 5))),
  },
  {
    name: "requests are refused, first for one reason and then for two",
    ...SHORT,
    ...pagesFor("SpanledgerRequestsRefused"),
    sources: [
      replicaCounter("requests_refused_total", { reason: "overloaded" }, during(TWO_HOURS, 600)),
      replicaCounter("requests_refused_total", { reason: "too_slow" }, during([80, 140], 60)),
    ],
  },
  {
    name: "an import fails every quarter of an hour",
    ...{ ...SHORT, end: 7 * HOUR, lasts: [20, 300], firesWithin: 120, resolvesWithin: 70 },
    ...pagesFor("SpanledgerImportsFailing"),
    sources: [replicaCounter("imports_failed_total", { kind: "langfuse" }, during([20, 300], 2))],
  },
  {
    name: "forwarding drops spans",
    ...SHORT,
    ...pagesFor("SpanledgerForwardingDrops"),
    sources: [
      replicaCounter("forward_dropped_spans_total", { reason: "expired" }, during(TWO_HOURS, 900)),
      replicaCounter("forward_dropped_spans_total", { reason: "queue_full" }, during([60, 140], 900)),
    ],
  },
  {
    name: "the outbox is not delivered",
    ...SHORT,
    ...pagesFor("SpanledgerOutboxStuck"),
    sources: [
      ledgerGauge("outbox_oldest_seconds", { channel: "slack" }, (at) => during(TWO_HOURS, (at - 20) * 60)(at)),
    ],
  },
  {
    name: "labels overflow in office hours, from a Friday to the Monday",
    ...{ step: 15, end: 6 * DAY, lasts: [33 * HOUR, 4 * DAY + 12 * HOUR], firesWithin: 60, resolvesWithin: 26 * HOUR },
    alert: "SpanledgerLabelOverflow",
    notified: ["pager: SpanledgerLabelOverflow", "operators: SpanledgerLabelSetsNearlyFull"],
    sources: [
      spendOf(SEARCH, officeHours(12)),
      spendOf({ project: "__overflow__" }, (at) => during([DAY, 4 * DAY + 12 * HOUR], officeHours(5)(at))(at)),
      ledgerGauge("metric_label_sets", {}, during([33 * HOUR, Infinity], 750, 500)),
      ledgerGauge("metric_label_sets_max", {}, during([0, 4 * DAY + 12 * HOUR], 1_000, 2_000)),
    ],
  },
  {
    name: "spans stop on a working day, and come back the next morning",
    ...{ step: 15, end: 8 * DAY + 12 * HOUR, lasts: [7 * DAY + 13 * HOUR, 8 * DAY + 10 * HOUR] },
    ...{ alert: "SpanledgerIngestStalled", firesWithin: 45, resolvesWithin: 15 },
    notified: ["operators: SpanledgerIngestStalled"],
    sources: [
      replicaCounter("spans_accepted_total", {}, (at) =>
        during([7 * DAY + 13 * HOUR, 8 * DAY + 10 * HOUR], 0, officeHours(5_000)(at))(at),
      ),
    ],
  },
  {
    name: "a $1,000 budget burns $30 an hour",
    ...{ step: 10, end: 15 * HOUR, lasts: [HOUR, 12 * HOUR], firesWithin: 200, resolvesWithin: 120 },
    alert: "SpanledgerBudgetBurnRate",
    notified: ["budget-owners: SpanledgerBudgetBurnRate"],
    sources: budgetOf(1_000, during([HOUR, 12 * HOUR], 30)),
  },
  {
    name: "one replica of two is down, which does not page",
    ...SHORT,
    alert: "SpanledgerReplicaDown",
    notified: ["operators: SpanledgerReplicaDown"],
    down: { b: TWO_HOURS },
  },
  {
    name: "both replicas are down",
    ...SHORT,
    ...pagesFor("SpanledgerReceiverDown"),
    down: { a: TWO_HOURS, b: TWO_HOURS },
  },
  {
    name: "the database is down, so requests are refused, and for a while the replicas do not answer",
    ...{ ...SHORT, step: 2 },
    ...pagesFor("SpanledgerDatabaseDown"),
    databaseDown: TWO_HOURS,
    down: { a: [60, 90], b: [60, 90] },
    sources: [replicaCounter("requests_refused_total", { reason: "database_unavailable" }, during(TWO_HOURS, 600))],
  },
  {
    name: "a budget is used up before, during and after an outage of the database",
    ...{ step: 2, end: 200, lasts: [0, 200], firesWithin: 0, resolvesWithin: 2 },
    alert: "SpanledgerBudgetExceeded",
    notified: ["budget-owners: SpanledgerBudgetExceeded", "pager: SpanledgerDatabaseDown"],
    databaseDown: TWO_HOURS,
    sources: budgetOf(1_000, () => 0, 1_100),
  },
];

test.each(INCIDENTS.map((one) => [one.name, one] as const))("one alert stays while %s", async (_name, incident) => {
  const { lasts, alert, firesWithin, resolvesWithin, notified } = incident;
  const episodes = await episodesOf(incident);
  const shown = JSON.stringify(episodes, null, 1);
  expect(
    episodes.filter(({ hasGaps }) => hasGaps),
    shown,
  ).toEqual([]);
  const own = episodes.filter(({ labels }) => labels.alertname === alert);
  expect(own, shown).toHaveLength(1);
  const [startLag, endLag] = [own[0].from - lasts[0], own[0].to - lasts[1]];
  expect(startLag >= 0 && startLag <= firesWithin, shown).toBe(true);
  expect(endLag >= 0 && endLag <= resolvesWithin, shown).toBe(true);
  expect(await notificationsOf(episodes), shown).toEqual(notified);
});
