import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { refreshAlertmanagers } from "../../../src/features/alerts/outbox.ts";
import { temporaryDirectory } from "../../support/cleanup.ts";
import { eventually } from "../../support/eventually.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer } from "../../support/server.ts";
import { alertsOf, createBudget, pick, spend } from "../budgets/support.ts";
import { drained, startService, startWebhook } from "./services.ts";

const hookNamed = (name: string, settings = {}) => startWebhook(undefined, { name, ...settings });
const heard = ({ taken }) => taken.map(({ body }) => body.data.budget_name).sort();

test("a budget's alerts go to the channels that it names, or to all if those have gone", async () => {
  const [ops, team] = [await hookNamed("ops"), await hookNamed("team")];
  const items = [{ name: "configured", limit_usd: 1, period: "never", channels: ["ops"] }];
  const server = await startTestServer({ alerts: { channels: [ops.channel, team.channel] }, budgets: { items } });
  expect((await createBudget(server, { name: "plain" })).channels).toEqual([]);
  const named = await createBudget(server, { name: "named", channels: ["team", "team"] });
  expect(named.channels).toEqual(["team"]);
  await server.send([spend(1)]);
  await drained(server);
  expect(heard(ops)).toEqual(["configured", "plain"]);
  expect(heard(team)).toEqual(["named", "plain"]);
  await server.stop();

  const later = await startTestServer({ alerts: { channels: [ops.channel] } }, server.databaseUrl);
  const path = `/costs/budgets/${named.id}`;
  expect((await later.request("PUT", path, { limit_usd: 2 })).body.channels).toEqual(["team"]);
  await later.send([spend(1)]);
  await drained(later);
  expect(heard(ops)).toEqual(["configured", "named", "plain"]);
  expect((await later.request("PUT", path, { channels: null })).body.channels).toEqual([]);
});

test("a channel that is unknown, or could never hear of the budget, is refused with the cause", async () => {
  const { channel } = await hookNamed("ops");
  const channels = [
    channel,
    { ...channel, name: "acme", tenants: ["acme"] },
    { ...channel, name: "search", projects: ["search"] },
    { ...channel, name: "finance", events: ["digest"] },
  ];
  const server = await startTestServer({ alerts: { channels } });
  const refusal = async (name: string, fields = {}) =>
    (await server.request("POST", "/costs/budgets", { name: "b", limit_usd: 1, channels: [name], ...fields })).text;
  expect(await refusal("opps")).toContain(String.raw`named \"opps\"; the choices are \"ops\", \"acme\", \"search\".`);
  expect(await refusal("acme", { tenant_id: "other" })).toContain("kept to some tenants");
  expect(await refusal("search")).toContain("kept to some projects");
  expect(await refusal("finance")).toContain("leave out a budget's alerts");
  expect((await server.get("/costs/budgets")).budgets).toEqual([]);
  await createBudget(server, { project_id: null, each: "project_id", channels: ["acme", "search"] });

  const items = [{ name: "b", limit_usd: 1, channels: ["opps"] }];
  await expect(startTestServer({ alerts: { channels }, budgets: { items } })).rejects.toThrow('named "opps"');

  const file = join(temporaryDirectory(), "config.json");
  writeFileSync(file, JSON.stringify({ alerts: { channels } }));
  const create = (names: string) =>
    runCli(["budgets", "create", "cli", "--limit", "1", "--project", "search", "--channels", names, "--config", file], {
      DATABASE_URL: server.databaseUrl,
    });
  expect(await create("opps")).toMatchObject({ code: 1, stderr: expect.stringContaining('the choices are "ops"') });
  expect((await create("search, ops")).code).toBe(0);
  expect((await server.get("/costs/budgets")).budgets.at(-1).channels).toEqual(["ops", "search"]);
});

test("a tenant chooses among its own channels, and can neither see nor silence the platform's", async () => {
  const [ops, first, second, other] = [
    await hookNamed("ops"),
    await hookNamed("first", { tenants: ["acme"] }),
    await hookNamed("second", { tenants: ["acme"] }),
    await hookNamed("other", { tenants: ["other"] }),
  ];
  const channels = [ops, first, second, other].map(({ channel }) => channel);
  const server = await startTestServer({ access: { require_keys: true }, alerts: { channels } });
  const [acme, platform] = [await server.key("admin", "acme"), await server.key("platform")];
  expect(await server.get("/api/v1/alerts/channel-choices", acme)).toEqual({
    channels: ["first", "second"].map((name) => ({ name, type: "webhook" })),
  });
  for (const name of ["ops", "other", "missing"]) {
    const reply = await server.request("POST", "/costs/budgets", { name: "b", limit_usd: 1, channels: [name] }, acme);
    expect(reply.text).toContain(String.raw`named \"${name}\"; the choices are \"first\", \"second\".`);
  }
  await createBudget(server, { channels: ["first"] }, acme);
  await server.send([spend(1)], acme);
  await drained(server);
  expect([ops, first, second, other].map(({ taken }) => taken.length)).toEqual([1, 1, 0, 0]);
  const sentTo = async (key: string) => pick((await server.get("/costs/alerts", key)).alerts[0].deliveries, "channel");
  expect(await sentTo(acme)).toEqual([["first"]]);
  expect((await sentTo(platform)).sort()).toEqual([["first"], ["ops"]]);
});

test("an alert shows where it was sent, what failed, and when an Alertmanager first took it", async () => {
  let isDown = true;
  const flaky = await startWebhook(() => ({ status: isDown ? 503 : 204 }), { name: "flaky" });
  const alertmanager = await startService();
  const channels = [flaky.channel, { type: "alertmanager", url: alertmanager.url }];
  const server = await startTestServer({ alerts: { channels } });
  const budget = await createBudget(server);
  await server.send([spend(1)]);
  const deliveryTo = async (name: string) =>
    (await alertsOf(server))[0].deliveries.findLast((one) => one.channel === name);
  await eventually(async () =>
    expect(await deliveryTo("flaky")).toMatchObject({ status: "failed", error: "HTTP 503", sent_at: null }),
  );
  await server.app.db.query("update alert_deliveries set due_at = now() - interval '1000 seconds'");
  expect(await server.get("/metrics")).toMatch(/^spanledger_outbox_oldest_seconds\{channel="flaky"\} 10\d\d/m);
  expect(await server.get("/metrics")).toContain('spanledger_outbox_pending{channel="flaky"} 1\n');
  isDown = false;
  await drained(server);
  expect(await server.get("/metrics")).toContain('spanledger_outbox_pending{channel="flaky"} 0\n');
  expect(await deliveryTo("flaky")).toMatchObject({ event: "raised", status: "sent", error: null });

  await server.app.db.query("update alert_deliveries set delivered_at = delivered_at - interval '6 minutes'");
  const { sent_at } = await deliveryTo("alertmanager");
  await refreshAlertmanagers(server.app.db, server.app.config.alerts.channels);
  await drained(server);
  expect(alertmanager.taken).toHaveLength(2);
  expect(await deliveryTo("alertmanager")).toMatchObject({ status: "sent", sent_at });

  // The budget stops naming the Alertmanager, which would go on firing if it were not told of the end.
  await server.request("PUT", `/costs/budgets/${budget.id}`, { channels: ["flaky"], limit_usd: 100 });
  await drained(server);
  expect(await deliveryTo("alertmanager")).toMatchObject({ event: "resolved", status: "sent" });
});
