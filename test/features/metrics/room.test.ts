import { expect, test } from "vitest";
import { applyMigrations } from "../../../src/platform/postgres/migrate.ts";
import { readMigrations } from "../../../src/platform/postgres/schema-files.ts";
import { connect, freshDatabaseUrl } from "../../support/database.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { reading } from "../../support/spans.ts";
import { parseExposition, scrape } from "./exposition.ts";
import { countersOf, spendOn, sweepAfterTwoDays } from "./support.ts";

const OVER = "__overflow__";
const COST = "spanledger_cost_usd_total";
const SMALL = { metrics: { label_sets_max: 40 } };

/** Each tenant spends $1 on each of three models, the last from a second service. */
const recordTenants = (server: TestServer, count: number) =>
  server.app.ledger.record(
    Array.from({ length: count }, (_, n) =>
      ["a", "b", "c"].map((model) =>
        spendOn(model, 1, { tenant_id: `t${n}`, project_id: "p", service: model === "c" ? "batch" : "api" }),
      ),
    ).flat(),
    null,
  );

const scrapeOf = async (server: TestServer, tenant: string) =>
  parseExposition(await server.get(`/metrics?tenant_id=${tenant}`));

test("with 400 tenants spend by model and service is whole, and each tenant's own scrape has every label", async () => {
  const server = await startTestServer();
  await recordTenants(server, 400);
  const { cost, series, sum } = await scrape(server);
  expect(["a", "b", "c"].map((model) => cost({ model }).added)).toEqual([400, 400, 400]);
  expect(["api", "batch"].map((service) => cost({ service }).added)).toEqual([800, 400]);
  expect(sum("spanledger_metric_label_sets")).toBe(series(COST).length);
  expect(series(COST).length).toBeLessThanOrEqual(sum("spanledger_metric_label_sets_max"));
  const overflow = (label: string) => sum("spanledger_metric_overflow_cost_usd", { label });
  expect([overflow("tenant"), overflow("model")]).toEqual([1_200 - 750, 0]);

  const unnamed = Array.from({ length: 400 }, (_, n) => `t${n}`).find((tenant) => cost({ tenant }).added === 0);
  const own = await scrapeOf(server, unnamed);
  expect([own.cost().added, own.cost({ tenant: unnamed, project: "p", model: "b" }).added]).toEqual([3, 1]);
  for (const tenant of [OVER, "nobody"]) expect((await scrapeOf(server, tenant)).series(COST)).toEqual([]);
  expect(await server.app.ledger.verify()).toEqual([]);
});

test("dropping the tenant label merges the series, and leaves a tenant's own scrape as it was", async () => {
  const before = await startTestServer();
  await recordTenants(before, 5);
  await scrape(before);
  const server = await startTestServer({ metrics: { tenant_label: false } }, before.databaseUrl);
  await recordTenants(server, 6);
  const { series, sum } = await scrape(server);
  expect(series(COST).map(({ labels, value }) => ["tenant" in labels, value])).toEqual(Array(3).fill([false, 11]));
  expect(sum("spanledger_labels_info", { labels: "model,operation,project,provider,service" })).toBe(1);
  expect((await scrapeOf(server, "t1")).cost({ tenant: "t1" }).added).toBe(6);
  expect(await server.app.ledger.verify()).toEqual([]);
});

test("a sweep frees room and keeps every total; a set that returns is a new series; a rebuild moves nothing", async () => {
  const server = await startTestServer(SMALL);
  const spend = (tenant_id: string) =>
    server.app.ledger.record([spendOn("a", 5, { tenant_id, project_id: "p", service: "api" })], null);
  for (const tenant of ["gone", "busy"]) await spend(tenant);
  await server.app.ledger.fold();
  await recordTenants(server, 20);
  await sweepAfterTwoDays(server, () => spend("busy"));

  const after = await scrape(server);
  expect([after.cost(), after.cost({ model: "a" }).added]).toEqual([{ added: 75, reversed: 0 }, 35]);
  expect([after.sum("spanledger_metric_label_sets"), after.sum("spanledger_metric_sweeps_total")]).toEqual([7, 1]);
  expect(after.series(COST, { tenant: "__idle__", idle: "1" })).toHaveLength(3);
  expect(after.series(COST, { tenant: "busy" }).map(({ labels, value }) => [labels.sweep, value])).toEqual([
    [undefined, 10],
  ]);

  await spend("gone");
  const back = await scrape(server);
  expect(back.series(COST, { tenant: "gone" })).toMatchObject([{ labels: { sweep: "1" }, value: 5 }]);
  expect((await scrapeOf(server, "gone")).cost().added).toBe(10);
  expect(await server.app.ledger.verify()).toEqual([]);
  await server.app.ledger.rebuild();
  const rebuilt = await scrape(server);
  expect([rebuilt.series(COST), rebuilt.cost().reversed]).toEqual([back.series(COST), 0]);
});

test("after a sweep, a rebuild mends a wrong total and archived calls stay counted", async () => {
  const server = await startTestServer(SMALL);
  await recordTenants(server, 20);
  await sweepAfterTwoDays(server);
  await server.app.db.query(`update metric_label_sets set added = added - 'cost' where audience = 't3'`);
  expect(await server.app.ledger.verify()).toEqual([expect.stringContaining("in the tenants' own scrapes")]);
  const differences = await server.app.ledger.exclusively(async (tx) => {
    await tx.query(`update metric_label_sets set added = added - 'cost' where kind = 'idle'`);
    await countersOf(server).carry(tx, new Date(0), new Date(Date.now() + 60_000), 1);
    await tx.query("delete from calls where model = 'a'");
    await countersOf(server).carry(tx, new Date(0), new Date(Date.now() + 60_000), -1);
    await countersOf(server).rebuild(tx);
    return countersOf(server).verify(tx);
  });
  expect(differences).toEqual([]);
  const { cost } = await scrape(server);
  expect([cost(), cost({ model: "a" }).added]).toEqual([{ added: 60, reversed: 0 }, 20]);
});

test("a ledger with room to spare is never swept", async () => {
  const server = await startTestServer();
  await recordTenants(server, 20);
  const before = (await scrape(server)).series(COST);
  await sweepAfterTwoDays(server);
  expect((await scrape(server)).series(COST)).toEqual(before);
});

test("a released ledger whose label sets are full names models again at once, and gets its room back", async () => {
  const url = await freshDatabaseUrl();
  const db = connect(url);
  const released = readMigrations().filter(({ name }) => name < "036");
  await db.transaction((tx) => applyMigrations(tx, released));
  const labels = ["tenant", "project", "service", "provider", "model", "operation"];
  const settings = { labels, label_sets_max: 1_000, label_values_max: 250, budgets_max: 1_000, settle_seconds: 30 };
  await db.query("update metric_settings set settings = $1", [settings]);
  const dollar = { cost: "1000000000000" };
  const sets = Array.from({ length: 1_000 }, (_, id) => {
    const values = labels.map((label) => (label === "tenant" && id < 999 ? `t${id}` : id < 900 ? "x" : OVER));
    const named = Object.fromEntries(labels.map((label, index) => [label, values[index]]));
    return { id, labels: named, added: dollar, reversed: {}, archived: dollar };
  });
  await db.query("insert into metric_label_sets select * from jsonb_populate_recordset(null::metric_label_sets, $1)", [
    JSON.stringify(sets),
  ]);

  const server = await startTestServer({ metrics: { label_sets_max: 1_000 } }, url);
  const spend = (tenant_id: string) => server.app.ledger.record([spendOn("a", 5, { tenant_id })], null);
  for (const tenant of ["t950", "new"]) await spend(tenant);
  const { cost } = await scrape(server);
  expect([cost().added, cost({ model: "a" }).added, cost({ model: OVER }).added]).toEqual([1_010, 10, 100]);
  expect((await scrapeOf(server, "t950")).cost().added).toBe(6);
  expect((await scrapeOf(server, OVER)).series(COST)).toEqual([]);

  await sweepAfterTwoDays(server);
  await spend("new");
  const later = await scrape(server);
  expect([later.cost().added, later.cost({ tenant: "new" }).added, later.series(COST).length]).toEqual([1_015, 5, 5]);
  expect(await server.app.ledger.verify()).toEqual([]);
});

test("errors by type are bounded, leave out imports, and add no label to any other series", async () => {
  const server = await startTestServer({ metrics: { label_values_max: 3 } });
  const failing = (errorType: string | null, more = {}) => reading({ record: { failed: true, errorType }, ...more });
  await server.app.ledger.record([failing("429"), failing("429"), failing(null), reading()], null);
  await server.app.ledger.record([failing("old", { startMs: Date.now() - 7_200_000 })], null);
  await scrape(server);
  await server.app.ledger.record(
    Array.from({ length: 50 }, (_, n) => failing(`type-${n}`)),
    null,
  );
  const { series, all, sum } = await scrape(server);
  const byType = series("spanledger_call_errors_total").map(({ labels, value }) => [labels.error_type, value]);
  expect(Object.fromEntries(byType)).toMatchObject({ 429: 2, unknown: 1, [OVER]: 49 });
  expect([byType.length, all.filter(({ labels }) => labels.error_type).length]).toEqual([4, 4]);
  expect(sum("spanledger_calls_total", { status: "error" })).toBe(54);
});

test("lean keeps every counter's total, and splits histograms by provider and model alone", async () => {
  const full = await startTestServer();
  await recordTenants(full, 10);
  const before = await scrape(full);
  const lean = await scrape(await startTestServer({ metrics: { lean: true } }, full.databaseUrl));
  const counters = ({ all }) => all.filter(({ name, labels }) => name.endsWith("_total") && labels.model);
  expect(counters(lean)).toEqual(counters(before).filter(({ value }) => value > 0));
  expect(lean.series("spanledger_call_duration_seconds_count", { model: "a" })).toMatchObject([
    { labels: { tenant: "__all__", project: "__all__", provider: "openai" }, value: 10 },
  ]);
});
