import { expect, test } from "vitest";
import { reviewAnomalies } from "../../../src/features/alerts/anomalies.ts";
import { alertsConfig } from "../../../src/features/alerts/config.ts";
import { queueDigest } from "../../../src/features/alerts/digest.ts";
import { resolveEndedAlerts } from "../../../src/features/alerts/life-cycle.ts";
import { dollars } from "../../../src/features/alerts/wording.ts";
import { reviewOverruns } from "../../../src/features/budgets/overruns.ts";
import { DAY_MS, periodAround } from "../../../src/platform/calendar.ts";
import { usd } from "../../../src/platform/money.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { alertsOf, createBudget, pick, spend } from "../budgets/support.ts";
import { drained, startWebhook } from "./services.ts";

const thresholdsOf = async (server: TestServer) =>
  pick(await alertsOf(server), "threshold", "severity", "status").reverse();
const announced = async ({ app }: TestServer) =>
  (await app.db.query("select from alert_events where type = 'raised'")).rowCount;

test.each([
  { amount: "0", want: "$0.00" },
  { amount: "0.0000275", want: "$0.000028" },
  { amount: "0.8", want: "$0.80" },
  { amount: "1234567.005", want: "$1,234,567.01" },
])("$amount is written as $want", ({ amount, want }) => {
  expect(dollars(usd(amount))).toBe(want);
});

test("each threshold alerts once, exactly when it is reached, and a higher limit starts afresh", async () => {
  const server = await startTestServer();
  const { id } = await createBudget(server, { limit_usd: 10 });
  const counts = [];
  for (const amount of [4.999999, 0.000001, 1, 2, 2, 5]) {
    await server.send([spend(amount)]);
    counts.push((await alertsOf(server)).length);
  }
  expect(counts).toEqual([0, 1, 1, 2, 3, 3]);
  await server.request("PUT", `/costs/budgets/${id}`, { limit_usd: 20 });
  expect(await thresholdsOf(server)).toEqual([
    [50, "info", "pending"],
    [80, "warning", "resolved"],
    [100, "critical", "resolved"],
  ]);
  await server.send([spend(5)]);
  expect((await thresholdsOf(server)).at(-1)).toEqual([100, "critical", "pending"]);
  expect([(await alertsOf(server)).length, await announced(server)]).toEqual([3, 4]);
  await server.request("DELETE", `/costs/budgets/${id}`);
  expect(await alertsOf(server, "?status=open")).toEqual([]);
});

test("a late parent takes the alert along with the spend, and wavering announces nothing twice", async () => {
  const server = await startTestServer();
  await createBudget(server, { project_id: null, each: "project_id" });
  const parent = span({ "spanledger.project": "real" });
  await server.send([
    spend(1, { "spanledger.project": undefined }, { parent, resource: { "spanledger.project": "p" } }),
  ]);
  expect(pick(await alertsOf(server, "?status=pending"), "project_id")).toEqual([["p"]]);
  await server.send([parent]);
  expect(pick(await alertsOf(server, "?status=pending"), "project_id")).toEqual([["real"]]);
  await server.send([spend(1)]);
  expect([(await alertsOf(server, "?status=pending")).length, await announced(server)]).toEqual([2, 2]);
});

test("history, inactive budgets and members with their own budget announce nothing", async () => {
  const server = await startTestServer();
  await createBudget(server, { period: "daily" });
  await server.send([3, 4, 100].map((daysAgo) => spend(2, {}, { at: Date.now() - daysAgo * DAY_MS })));
  await createBudget(server, { project_id: "off", is_active: false });
  await createBudget(server, { project_id: "q", each: "user_id" });
  await createBudget(server, { project_id: "q", user_id: "large", limit_usd: 100 });
  await server.send([
    spend(2, { "spanledger.project": "off" }),
    spend(2, { "spanledger.project": "q", "user.id": "large" }),
  ]);
  expect(await thresholdsOf(server)).toEqual(Array(2).fill([100, "critical", "resolved"]));
  expect(await announced(server)).toBe(0);
});

test("an alert resolves when its period ends", async () => {
  const server = await startTestServer();
  await server.send([spend(0.9)]);
  const budget = await createBudget(server, { period: "monthly", thresholds: [90, 25] });
  await resolveEndedAlerts(server.app.db);
  expect(await alertsOf(server)).toMatchObject([{ threshold: 90, status: "pending", ends_at: budget.resets_at }]);
  await server.app.db.query("update alerts set ends_at = now()");
  await resolveEndedAlerts(server.app.db);
  expect(await thresholdsOf(server)).toEqual([[90, "warning", "resolved"]]);
});

test("a new unpriced model alerts once, however many there are, until it has a price", async () => {
  const server = await startTestServer();
  const call = (model: string, options = {}) =>
    span(chat("acme", model, 10, 10, { "spanledger.project": "p" }), options);
  await server.send([call("home-made"), call("home-made"), call("old", { at: Date.now() - 3 * DAY_MS }), spend(1)]);
  await server.send([span(chat("openai", "gpt-4o")), call("broken", { failed: true })]);
  await alertsOf(server);
  await server.send([call("home-made")]);
  expect(pick(await alertsOf(server), "kind", "title", "project_id")).toEqual([
    ["unpriced_model", 'Model "home-made" has no price', "p"],
  ]);
  await server.send(Array.from({ length: 100 }, (_, index) => call(`model-${index}`)));
  expect(await alertsOf(server)).toHaveLength(20);

  const settings = { prices: { free_providers: ["acme"] }, alerts: { review_minutes: 0.005 } };
  const priced = await startTestServer(settings, server.databaseUrl);
  await eventually(async () => expect(await alertsOf(priced, "?status=open")).toEqual([]));
});

test("a day far above a project's own history is an anomaly, once", async () => {
  const server = await startTestServer({ alerts: { anomalies: { enabled: false } } });
  const now = new Date("2025-06-20T12:00:00Z");
  const days = (project: string, usual: number, today: number, count = 14) =>
    Array.from({ length: count + 1 }, (_, daysAgo) =>
      spend(daysAgo === 0 ? today : usual, { "spanledger.project": project }, { at: +now - daysAgo * DAY_MS }),
    );
  await server.send([
    ...days("spiking", 2, 20),
    ...days("large", 100, 110),
    ...days("tiny", 0.01, 0.5),
    ...days("new", 1, 20, 2),
  ]);
  for (const _ of [1, 2]) await reviewAnomalies(server.app.db, server.app.config.alerts.anomalies, now);
  expect(pick(await alertsOf(server), "kind", "project_id", "spend_usd", "expected_usd")).toEqual([
    ["spend_anomaly", "spiking", 20, 2],
  ]);
});

test("a budget that its recent rate will overrun is warned of, until its limit changes", async () => {
  const server = await startTestServer({ alerts: { forecasts: { enabled: false } } });
  const { db, ledger } = server.app;
  // A week that began yesterday, at $1 a day, ends at $7.
  const yesterday = periodAround("day", Date.now(), "UTC", -1).start;
  const week_start = yesterday.toLocaleDateString("en-US", { weekday: "long", timeZone: "UTC" }).toLowerCase();
  const tight = await createBudget(server, {
    name: "tight",
    period: "weekly",
    week_start,
    limit_usd: 5.5,
    model: "gpt-4o",
  });
  await createBudget(server, { name: "roomy", period: "weekly", week_start, limit_usd: 7.5 });
  const dated = { "gen_ai.response.model": "gpt-4o-2024-08-06" };
  await server.send(Array.from({ length: 14 }, (_, daysAgo) => spend(1, dated, { at: Date.now() - daysAgo * DAY_MS })));
  await ledger.fold();
  for (const _ of [1, 2]) await reviewOverruns(db);
  const warnings = async () =>
    pick(await alertsOf(server, "?kind=forecast_overrun"), "budget_name", "expected_usd", "status");
  expect(await warnings()).toEqual([["tight", 7, "pending"]]);
  await server.request("PUT", `/costs/budgets/${tight.id}`, { limit_usd: 8 });
  await reviewOverruns(db);
  expect(await warnings()).toEqual([["tight", 7, "resolved"]]);
});

test("the digest goes out once a day after its time, and keeps to a channel's tenants", async () => {
  const hook = await startWebhook(undefined, { tenants: ["a"], events: ["digest"] });
  const server = await startTestServer({ alerts: { channels: [hook.channel] } });
  await createBudget(server, { name: "search", tenant_id: "a", limit_usd: 5 });
  await createBudget(server, { name: "foreign", tenant_id: "b" });
  await server.send([
    spend(3, { "tenant.id": "a" }, { at: "2025-06-18T15:00:00Z" }),
    spend(1, { "tenant.id": "a" }, { at: "2025-06-18T14:59:59Z" }),
    spend(50, { "tenant.id": "b" }, { at: "2025-06-19T00:00:00Z" }),
  ]);
  await drained(server);
  const config = alertsConfig.parse({ channels: [hook.channel], digest: { at: "09:00", time_zone: "Asia/Tokyo" } });
  for (const now of ["2025-06-19T23:59:00Z", "2025-06-20T00:00:00Z", "2025-06-20T05:00:00Z"]) {
    await queueDigest(server.app.db, config, new Date(now));
  }
  await drained(server);
  expect(hook.taken.map(({ body }) => body.data)).toEqual([
    {
      subject: "LLM spend on 2025-06-19",
      text: [
        "Spend was $3.00, against $1.00 the day before. Calls: 1, of which unpriced: 0.",
        "Projects\n- p: $3.00",
        "Fullest budgets\n- search: $4.00 of $5.00",
        'Unacknowledged alerts: 1\n- [warning] Budget "search" has reached 80% in tenant "a"',
      ].join("\n\n"),
    },
  ]);
});
