import { beforeAll, expect, test } from "vitest";
import { eraseFromCauses, reviewAnomalies } from "../../../src/features/alerts/anomalies.ts";
import { addDays } from "../../../src/platform/calendar.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { callsOn } from "./planted.ts";

const FIRST = "2025-06-02";
const day = (index: number) => addDays(FIRST, index);
const WEEK = `from=${day(7)}&to=${day(13)}`;

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({ alerts: { anomalies: { enabled: false } } });
  const spend = (index: number, project: string | undefined, cost: number) =>
    callsOn(day(index), 1, { more: { "spanledger.project": project, "gen_ai.usage.cost": cost } });
  await server.send([
    ...[spend(1, "gone", 9), spend(1, "steady", 20), spend(1, "grew", 1), spend(1, undefined, 2)].flat(),
    ...[
      spend(8, "steady", 20),
      spend(8, "grew", 2),
      spend(9, "grew", 4),
      spend(9, "new", 3),
      spend(9, undefined, 1),
    ].flat(),
  ]);
}, 120_000);

test.each([
  {
    query: "",
    rows: [
      ["gone", -9],
      ["grew", 5],
    ],
  },
  {
    query: "sort=change",
    rows: [
      ["grew", 5],
      ["new", 3],
    ],
  },
  {
    query: "sort=change&order=asc",
    rows: [
      ["gone", -9],
      [null, -1],
    ],
  },
  {
    query: "sort=against&page=2",
    rows: [
      [null, -1],
      ["grew", 5],
    ],
  },
])("changes with $query are sorted over the groups of both periods", async ({ query, rows }) => {
  const answer = await server.get(`/api/v1/usage/changes?${WEEK}&group_by=project_id&limit=2&${query}`);
  expect(answer.rows.map(({ value, change_usd }) => [value, change_usd])).toEqual(rows);
  expect(answer).toMatchObject({
    total: { against_cost_usd: 32, cost_usd: 30, change_usd: -2 },
    pagination: { total: 5 },
  });
});

test("changes come as a file with every group", async () => {
  const text = await server.get(`/api/v1/usage/changes?${WEEK}&group_by=project_id&limit=1&format=csv`);
  const lines = text.trim().split(/\r?\n/);
  expect([lines.length, lines[1]]).toEqual([6, "gone,1,0,9,0,-9,0"]);
});

test("a stack has the dearest values, the others together, and the days without calls", async () => {
  const { interval, values, bars } = await server.get(`/api/v1/usage/stacked?${WEEK}&group_by=project_id&limit=2`);
  expect([interval, values, bars.length]).toEqual(["day", ["steady", "grew"], 7]);
  expect(bars.slice(0, 3)).toMatchObject([
    { start: day(7), cost_usd: 0, values_usd: [0, 0], other_usd: 0 },
    { start: day(8), cost_usd: 22, values_usd: [20, 2], other_usd: 0 },
    { start: day(9), cost_usd: 8, values_usd: [0, 4], other_usd: 4 },
  ]);
});

test.each([
  { query: `from=${day(8)}&to=${day(8)}&time_zone=Asia/Kolkata`, interval: "hour", bars: 24, cost: 22 },
  { query: "from=2025-01-06&to=2025-12-28", interval: "week", bars: 51, cost: 62 },
  { query: "to=2025-06-30", interval: "day", bars: 9, cost: 62 },
  { query: "user_id=nobody", interval: "hour", bars: 0, cost: 0 },
])("a stack of $query has $bars bars by $interval", async ({ query, interval, bars, cost }) => {
  const answer = await server.get(`/api/v1/usage/stacked?group_by=project_id&${query}`);
  const drawn = answer.bars.flatMap((bar) => [...bar.values_usd, bar.other_usd]).reduce((sum, one) => sum + one, 0);
  expect([answer.interval, answer.bars.length, drawn]).toEqual([interval, bars, cost]);
});

test("the command prints the sentences, the effects and the notes", async () => {
  const line = `explain --from ${day(7)} --to ${day(13)} --project grew`;
  const { code, stdout } = await runCli(line.split(" "), { DATABASE_URL: server.databaseUrl });
  expect(code).toBe(0);
  expect(stdout).toContain(
    `against ${day(0)} to ${day(6)} (UTC)\n\nSpend rose by $5.00 (500%), from $1.00 to $6.00.\n1. `,
  );
  expect(stdout).toMatch(/volume +1\.00\n[\s\S]*price +4\.00\ntotal +5\.00\n[\s\S]*Note: Some costs were reported/);
});

test("an anomaly's alert names its causes in its own tenant, and erasure takes a user out of them", async () => {
  const first = "2025-09-01";
  const calls = (tenant: string, index: number, count: number, user: string) =>
    callsOn(addDays(first, index), count, {
      more: { "tenant.id": tenant, "spanledger.project": "shop", "user.id": user, "gen_ai.usage.cost": 1 },
    });
  const tenants = ["north", "south"];
  await server.send(
    tenants.flatMap((tenant) => [
      ...Array.from({ length: 15 }, (_, index) => calls(tenant, index, 2, "regular")).flat(),
      ...calls(tenant, 14, 18, `${tenant}-looper`),
    ]),
  );
  await reviewAnomalies(server.app.db, server.app.config.alerts.anomalies, new Date("2025-09-15T23:59:00Z"));
  await eraseFromCauses(server.app.db, "south-looper", "south");
  const { rows } = await server.app.db.query(
    "select message from alerts where kind = 'spend_anomaly' order by tenant_id",
  );
  expect(rows.map(({ message }) => message.split("a week ago: ")[1])).toEqual([
    'The calls of user "north-looper" went from 0 to 18, which added $18.00.',
    "The calls of an erased user went from 0 to 18, which added $18.00.",
  ]);
});
