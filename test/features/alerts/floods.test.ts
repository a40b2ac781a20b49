import { expect, test } from "vitest";
import { escalateAlerts } from "../../../src/features/alerts/life-cycle.ts";
import { routeEvents } from "../../../src/features/alerts/outbox.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { alertsOf, createBudget, spend } from "../budgets/support.ts";
import { drained, startService, startWebhook } from "./services.ts";

const CAP = { name: "Daily cap", project_id: null, each: "user_id", hard_limit: true, thresholds: [100] };

async function startChat(settings = {}) {
  const service = await startService();
  const channel = { type: "slack", url: service.url, ...settings };
  return { channel, texts: () => service.taken.map(({ body }) => body.text) };
}

const users = (from: number, count: number, usd = 1) =>
  Array.from({ length: count }, (_, n) => spend(usd, { "user.id": `u${100 + from + n}`, "tenant.id": "acme" }));

const unpriced = (tenant: string) => span(chat("openai", "gpt-next", 10, 10, { "tenant.id": tenant }));

/** Sends calls, and waits until their alerts are in the channels' queues. */
async function queue(server: TestServer, spans: Parameters<TestServer["send"]>[0]) {
  await server.send(spans);
  await server.app.ledger.fold();
  await routeEvents(server.app.db, server.app.config.alerts);
}

/** Moves the outbox into the past, which to the server is time going by. */
function pass({ app }: TestServer, minutes: number) {
  const moved = ["created_at", "due_at", "next_attempt_at", "delivered_at"].map(
    (column) => `${column} = ${column} - make_interval(mins => $1)`,
  );
  return app.db.query(`update alert_deliveries set ${moved.join(", ")}`, [minutes]);
}

const countDue = async ({ app }: TestServer) =>
  (await app.db.query("select from alert_deliveries where delivered_at is null and next_attempt_at <= now()")).rowCount;

test("200 members at their cap are one notice and no page, and a webhook still gets each", async () => {
  const [slack, hook, pager] = [
    await startChat(),
    await startWebhook(),
    await startWebhook(undefined, { name: "pager", min_severity: "critical" }),
  ];
  const server = await startTestServer({ alerts: { channels: [slack.channel, hook.channel, pager.channel] } });
  const budget = await createBudget(server, CAP);
  for (const from of [0, 50, 100, 150]) await queue(server, users(from, 50));
  await pass(server, 1);
  await escalateAlerts(server.app.db, 0, "critical");
  await drained(server);

  expect(slack.texts()).toEqual([
    [
      '[warning] Budget "Daily cap" has reached 100% for 200 members in tenant "acme"',
      ...[100, 101, 102, 103, 104].map((n) => `- tenant "acme", user "u${n}": $1.00 of $1.00`),
      "- and 195 more",
      `To list them: GET /costs/alerts?kind=budget_threshold&amp;budget_id=${budget.id}`,
    ].join("\n"),
  ]);
  expect(pager.received).toEqual([]);
  expect(hook.taken.map(({ body }) => `${body.type} ${body.data.scope.user_id}`).sort()).toEqual(
    Array.from({ length: 200 }, (_, n) => `alert.raised u${100 + n}`),
  );
  const alerts = await alertsOf(server, "?limit=500");
  expect(alerts.map(({ deliveries }) => deliveries.map(({ status }) => status))).toEqual(
    Array(200).fill(["sent", "sent"]),
  );
});

test("an unpriced model in 60 tenants is one notice, and a tenant's channel hears of that tenant alone", async () => {
  const [ops, own] = [await startChat(), await startChat({ name: "own", tenants: ["t17"] })];
  const server = await startTestServer({ alerts: { channels: [ops.channel, own.channel] } });
  await queue(
    server,
    Array.from({ length: 60 }, (_, n) => unpriced(`t${10 + n}`)),
  );
  await pass(server, 1);
  await drained(server);
  expect(ops.texts()).toEqual([
    expect.stringMatching(
      /^\[warning\] Model "gpt-next" has no price in 60 tenants\n- tenant "t10"\n.*- and 55 more\n/s,
    ),
  ]);
  expect(own.texts()).toEqual([expect.stringMatching(/^\[warning\] Model "gpt-next" has no price in tenant "t17"\n/)]);
  expect(new Set(own.texts()[0].match(/"t\d\d"/g))).toEqual(new Set(['"t17"']));
  expect(await alertsOf(server, "?limit=500")).toHaveLength(60);
});

test("a flood that trickles in for hours is told when it begins, and counted when it ends", async () => {
  const slack = await startChat();
  const server = await startTestServer({ alerts: { channels: [slack.channel] } });
  await createBudget(server, CAP);
  await queue(server, users(0, 1));
  await pass(server, 1);
  await drained(server);
  for (let step = 0; step < 8; step += 1) {
    await pass(server, 50);
    expect(await countDue(server)).toBe(0);
    await queue(server, users(1 + 3 * step, 3));
  }
  expect((await alertsOf(server))[0].deliveries).toMatchObject([{ status: "held", sent_at: null }]);
  // What is held on purpose is no backlog.
  expect(await server.get("/metrics")).toContain('spanledger_outbox_oldest_seconds{channel="slack"} 0\n');
  await pass(server, 61);
  await drained(server);

  await pass(server, 61);
  await queue(server, users(50, 1));
  await pass(server, 1);
  await drained(server);
  expect(slack.texts().map((text) => text.split("\n")[0])).toEqual([
    '[warning] Budget "Daily cap" has reached 100% in tenant "acme"',
    '[warning] Budget "Daily cap" has reached 100% for 24 more members in tenant "acme"',
    '[warning] Budget "Daily cap" has reached 100% in tenant "acme"',
  ]);
});

test.each([
  { name: "that never ends is held no longer than the limit", threshold: 100, stepMinutes: 45 },
  { name: "of members far beyond their cap is held for a quarter of an hour", threshold: 150, stepMinutes: 6 },
])("a flood $name", async ({ threshold, stepMinutes }) => {
  const slack = await startChat();
  const server = await startTestServer({ alerts: { channels: [slack.channel], floods: { hold_hours_max: 2 } } });
  await createBudget(server, { ...CAP, thresholds: [threshold] });
  await queue(server, users(0, 1, 2));
  await pass(server, 1);
  await drained(server);
  for (const user of [1, 2, 3]) {
    await queue(server, users(user, 1, 2));
    await pass(server, stepMinutes);
  }
  await drained(server);
  expect(slack.texts()).toHaveLength(2);
  expect(slack.texts()[1]).toMatch(
    threshold > 100 ? /^\[critical\].* 3 more members/ : /^\[warning\].* 3 more members/,
  );
});

test("a flood's notice is the same at every attempt, and an erased member takes no other with it", async () => {
  let isDown = true;
  const hook = await startWebhook(() => ({ status: isDown ? 503 : 204 }), { group_floods: true });
  const server = await startTestServer({ alerts: { channels: [hook.channel], floods: { gather_seconds: 0 } } });
  await createBudget(server, CAP);
  await queue(server, users(0, 3));
  await eventually(() => expect(hook.received).not.toEqual([]));
  for (const user of [3, 4, 5]) await queue(server, users(user, 1));
  await server.app.db.query("delete from alerts where scope ->> 'user_id' = 'u103'");
  isDown = false;
  await eventually(() => expect(hook.taken).toHaveLength(1));
  await pass(server, 12 * 60);
  await drained(server);

  expect(hook.taken[0].headers["webhook-id"]).toBe(hook.received[0].headers["webhook-id"]);
  expect(
    hook.taken.map(({ body: { type, data } }) => [type, data.count, data.alerts.map(({ scope }) => scope.user_id)]),
  ).toEqual([
    ["flood.raised", 3, ["u100", "u101", "u102"]],
    ["flood.raised", 2, ["u104", "u105"]],
  ]);
});
