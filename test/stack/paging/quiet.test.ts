import { expect, test } from "vitest";
import { episodesOf } from "./timeline.ts";
import {
  budgetOf,
  DAY,
  during,
  HOUR,
  ledgerCounter,
  ledgerGauge,
  nightly,
  officeHours,
  plus,
  replicaCounter,
  replicaGauge,
  type Span,
  spendOf,
  type Traffic,
} from "./traffic.ts";

const SEARCH = { tenant: "acme", project: "search" };

/** $5,000 of old calls in ten minutes, a part of them with no price. */
function importAt(minute: number) {
  const span: Span = [minute, minute + 10];
  const unpriced = { provider: "openai", model: "retired", reason: "no_price" };
  return {
    perHour: during(span, 30_000),
    sources: [
      ledgerCounter("backfilled_cost_usd_total", SEARCH, during(span, 30_000)),
      ledgerCounter("unpriced_calls_total", unpriced, during(span, 600)),
      ledgerCounter("backfilled_unpriced_calls_total", unpriced, during(span, 600)),
    ],
  };
}

// It is installed on a Saturday, the worst day to learn from, and runs on through its second Monday.
function ordinaryWeek(): Traffic {
  const installedAt = 2 * DAY + 12 * HOUR;
  const deploy = 5 * DAY + 14 * HOUR;
  const imported = importAt(6 * DAY + 11 * HOUR);
  const [search, batch] = [officeHours(70, 0.2), nightly(120)];
  const blip = during([deploy, deploy + 2], 300);
  return {
    step: 10,
    end: 11 * DAY + 18 * HOUR,
    installedAt,
    down: { a: [deploy, deploy + 10], b: [deploy + 10, deploy + 20] },
    sources: [
      spendOf(SEARCH, plus(search, imported.perHour)),
      spendOf({ tenant: "acme", project: "batch" }, batch),
      spendOf({ tenant: "globex", project: "chat" }, officeHours(8)),
      ...imported.sources,
      ...budgetOf(25_000, plus(search, batch, imported.perHour)),
      replicaCounter("spans_accepted_total", {}, plus(officeHours(5_000), nightly(20_000))),
      replicaCounter("requests_refused_total", { reason: "overloaded" }, blip),
      replicaCounter("requests_refused_total", { reason: "not_traces" }, officeHours(60)),
      replicaCounter("forward_dropped_spans_total", { reason: "expired" }, blip),
      replicaCounter("imports_failed_total", { kind: "langfuse" }, during([deploy, deploy + 15], 4)),
      replicaGauge("price_catalog_age_seconds", {}, (minute) => (minute - installedAt) * 60),
      ledgerGauge("outbox_oldest_seconds", { channel: "slack" }, during([deploy, deploy + 10], 240)),
      ledgerGauge("metric_label_sets", {}, 300),
      ledgerGauge("metric_label_sets_max", {}, 1_000),
    ],
  };
}

test("nothing fires in an ordinary week with office hours, a nightly batch, a deploy and an import", async () => {
  expect(await episodesOf(ordinaryWeek())).toEqual([]);
});

const oldCalls = importAt(30 * HOUR);

test.each<{ name: string } & Traffic>([
  {
    name: "a night without spans",
    step: 15,
    end: 2 * DAY,
    sources: [replicaCounter("spans_accepted_total", {}, officeHours(5_000))],
  },
  { name: "one $10 job on a $1,000 budget", step: 5, end: 4 * HOUR, sources: budgetOf(1_000, during([60, 65], 120)) },
  { name: "one $100 job on it", step: 5, end: 4 * HOUR, sources: budgetOf(1_000, during([60, 65], 1_200)) },
  {
    name: "an import of old calls",
    step: 10,
    end: 33 * HOUR,
    sources: [
      spendOf(
        SEARCH,
        plus(() => 5, oldCalls.perHour),
      ),
      ...oldCalls.sources,
    ],
  },
  { name: "a first day at $600 an hour", step: 5, end: 6 * HOUR, sources: [spendOf(SEARCH, 600)] },
  { name: "a restart of both replicas", step: 1, end: 15, down: { a: [5, 7], b: [5, 7] } },
])("nothing fires for $name", async (traffic) => {
  expect(await episodesOf(traffic)).toEqual([]);
});
