import { createHmac } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../support/cleanup.ts";
import { freshDatabaseUrl } from "../../support/database.ts";
import { eventually } from "../../support/eventually.ts";
import { runCli, spawnServer } from "../../support/process.ts";
import { startTestServer } from "../../support/server.ts";
import { alertsOf, createBudget, pick, spend } from "../budgets/support.ts";
import { AWKWARD_NAME, drained, startSlack, startSmtp, startTelegram, startWebhook } from "./services.ts";

function configFile(settings: object) {
  const path = join(temporaryDirectory(), "config.json");
  writeFileSync(path, JSON.stringify(settings));
  return path;
}

test("a jump from 40 % to 110 % notifies once, as critical, across replicas and restarts", async () => {
  const hook = await startWebhook();
  const settings = { alerts: { channels: [hook.channel] } };
  const first = await startTestServer(settings);
  const second = await startTestServer(settings, first.databaseUrl);
  await createBudget(first, { name: "search", limit_usd: 10 });
  await first.send([spend(4)]);
  expect(await alertsOf(second)).toEqual([]);
  const jump = spend(7);
  await Promise.all([first.send([jump]), second.send([jump])]);
  await Promise.all([drained(first), drained(second)]);
  await Promise.all([first.stop(), second.stop()]);

  const third = await startTestServer(settings, first.databaseUrl);
  await third.send([spend(1)]);
  await drained(third);
  expect(hook.received.map(({ body }) => body)).toMatchObject([
    {
      type: "alert.raised",
      data: { severity: "critical", threshold: 100, spend_usd: 11, limit_usd: 10, project_id: "p" },
    },
  ]);
  expect(pick((await third.get("/costs/alerts/p?status=pending")).alerts, "title")).toEqual([
    ['Budget "search" has reached 100%'],
  ]);
});

test("kill -9 between the crossing and its delivery still delivers, under the same id", async () => {
  const hook = await startWebhook((_, index) => (index === 0 ? "hang" : { status: 204 }));
  const settings = { alerts: { channels: [hook.channel] } };
  const databaseUrl = await freshDatabaseUrl();
  const doomed = await spawnServer(["--config", configFile(settings)], { DATABASE_URL: databaseUrl });
  await createBudget(doomed, { name: "in flight" });
  await createBudget(doomed, { name: "just acknowledged", project_id: "q" });
  await doomed.send([spend(1.1)]);
  await eventually(() => expect(hook.received).toHaveLength(1));
  await doomed.send([spend(1.1, { "spanledger.project": "q" })]);
  await doomed.stop("SIGKILL");
  expect(hook.taken).toEqual([]);

  await drained(await startTestServer(settings, databaseUrl));
  expect(hook.taken.map(({ body }) => body.data.budget_name)).toEqual(["in flight", "just acknowledged"]);
  expect(hook.taken[0].headers["webhook-id"]).toBe(hook.received[0].headers["webhook-id"]);
});

test("each channel waits out a 429, and gets an awkward name as plain text", async () => {
  const hook = await startWebhook((_, index) =>
    index === 0 ? { status: 429, headers: { "retry-after": "2" } } : { status: 200 },
  );
  const [slack, telegram, smtp] = [await startSlack(), await startTelegram(), await startSmtp()];
  const channels = [
    hook.channel,
    { type: "slack", url: `${slack.url}/services/T0/B0/token` },
    { type: "telegram", api_url: telegram.url, bot_token: "123:token", chat_id: -100 },
    { type: "email", url: smtp.url, from: "ledger@example.com", to: "team@example.com" },
  ];
  const server = await startTestServer({ alerts: { channels } });
  await createBudget(server, { name: `${AWKWARD_NAME}\r\nBcc: other@example.com`, project_id: AWKWARD_NAME });
  await server.send([spend(0.8, { "spanledger.project": AWKWARD_NAME })]);
  await drained(server);

  for (const { received, taken } of [hook, slack, telegram]) {
    expect([received.length, taken.length]).toEqual([2, 1]);
    // Only a lower bound, which a slow machine cannot break.
    expect(received[1].atMs - received[0].atMs).toBeGreaterThanOrEqual(1990);
  }
  const sentence = `Spend by project "${AWKWARD_NAME}" is $0.80 of $1.00.`;

  const [{ headers, text, body }] = hook.taken;
  const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${text}`;
  expect(headers["webhook-signature"]).toBe(
    `v1,${createHmac("sha256", "sixteen bytes or more").update(signed).digest("base64")}`,
  );
  expect(body.data).toMatchObject({ project_id: AWKWARD_NAME, message: expect.stringContaining(sentence) });

  expect(slack.taken[0].body).toMatchObject({
    mrkdwn: false,
    text: expect.stringContaining('"&lt;!channel&gt; *x* &lt;b&gt;"'),
  });
  expect(slack.taken[0].body.text).not.toMatch(/[<>]/);

  expect(telegram.taken[0].body).toEqual({
    chat_id: "-100",
    text: expect.stringContaining(sentence),
    link_preview_options: { is_disabled: true },
  });

  expect([smtp.attempts(), smtp.taken.length]).toEqual([2, 1]);
  expect(smtp.taken[0]).toMatchObject({
    subject: `[warning] Budget "${AWKWARD_NAME} Bcc: other@example.com" has reached 80%`,
    text: expect.stringContaining(sentence),
    html: false,
  });
  expect(smtp.taken[0].bcc).toBeUndefined();
  expect(server.logs.join("\n")).not.toMatch(/123:token|B0\/token|p@ss/);
});

test("a dead channel holds up neither ingest nor other channels, and loses nothing", async () => {
  let isDead = true;
  const dead = await startWebhook(() => (isDead ? "hang" : { status: 200 }), { name: "dead" });
  const live = await startWebhook(undefined, { name: "live" });
  const server = await startTestServer({ alerts: { channels: [dead.channel, live.channel] } });
  await createBudget(server, { each: "user_id" });
  await server.send([spend(1, { "user.id": "a" })]);
  await eventually(() => expect(dead.received).not.toEqual([]));
  await server.send([spend(1, { "user.id": "b" }), spend(1, { "user.id": "c" })]);
  await eventually(() => expect(live.taken).toHaveLength(3));
  expect((await server.get("/api/v1/alerts/channels")).channels[0]).toMatchObject({ name: "dead", waiting: 3 });
  isDead = false;
  dead.dropConnections();
  await drained(server);
  expect(dead.taken.map(({ body }) => body.data.scope.user_id).sort()).toEqual(["a", "b", "c"]);
});

test("a message that a service turns down does not block the next", async () => {
  const hook = await startWebhook(({ body }) => ({ status: body.data.project_id === "p" ? 400 : 200 }));
  const server = await startTestServer({ alerts: { channels: [hook.channel] } });
  await createBudget(server, { project_id: null, each: "project_id" });
  await server.send([spend(1)]);
  await alertsOf(server);
  await server.send([spend(1, { "spanledger.project": "q" })]);
  await eventually(() => expect(hook.taken).toHaveLength(1));
  await eventually(async () => expect((await server.get("/api/v1/alerts/channels")).channels[0].waiting).toBe(1));
});

test("channels get what they ask for, and only unacknowledged alerts escalate, once", async () => {
  const pager = await startWebhook(undefined, { name: "pager", events: ["escalated"] });
  const tenant = await startWebhook(undefined, { name: "tenant", tenants: ["a"], events: ["raised", "acknowledged"] });
  const grave = await startWebhook(undefined, {
    name: "grave",
    min_severity: "critical",
    projects: ["p"],
    events: ["raised"],
  });
  const server = await startTestServer({ alerts: { channels: [pager.channel, tenant.channel, grave.channel] } });
  await createBudget(server, { project_id: null, each: "project_id", thresholds: [50, 150] });
  await server.send([
    spend(1.5),
    spend(1.5, { "tenant.id": "a", "spanledger.project": "q" }),
    spend(0.5, { "tenant.id": "b" }),
  ]);
  const [seen] = await alertsOf(server, "?tenant_id=a");
  expect((await server.request("POST", `/costs/alerts/${seen.id}/acknowledge`)).body).toMatchObject({
    status: "acknowledged",
    acknowledged_by: "local",
  });
  await server.stop();

  const alerts = { channels: [pager.channel, tenant.channel, grave.channel], escalation: { after_minutes: 0.002 } };
  const impatient = await startTestServer({ alerts }, server.databaseUrl);
  await eventually(() => expect(pager.taken).not.toEqual([]));
  await drained(impatient);
  const events = ({ taken }: typeof pager) => taken.map(({ body }) => [body.type, body.data.tenant_id]);
  expect(events(pager)).toEqual([["alert.escalated", "default"]]);
  expect(events(grave)).toEqual([["alert.raised", "default"]]);
  expect(events(tenant)).toEqual([
    ["alert.raised", "a"],
    ["alert.acknowledged", "a"],
  ]);
});

test("alerts test tries each channel, and names the cause of a failure without its address", async () => {
  const [hook, slack] = [await startWebhook(), await startSlack()];
  const file = configFile({
    alerts: { channels: [hook.channel, { type: "slack", url: `${slack.url}/services/wrong` }] },
  });
  expect(await runCli(["alerts", "test", "--config", file])).toMatchObject({
    code: 1,
    stdout: "webhook: delivered\nslack: failed: HTTP 404: no_service\n",
  });
  expect(hook.taken[0].body.type).toBe("test");
});
