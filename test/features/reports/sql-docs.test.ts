import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { usd } from "../../../src/platform/money.ts";
import { packagePath } from "../../../src/platform/paths.ts";
import { call } from "./support/calls.ts";
import { type QuietServer, startQuietServer } from "./support/quiet-server.ts";

const page = readFileSync(packagePath("docs/sql.md"), "utf8");
const QUERIES = new Map(
  [...page.matchAll(/^### (.+)\n[^`#]*(?:`UTC`[^`]*)?```sql\n([^`]+)```/gm)].map(([, title, sql]) => [title, sql]),
);

const atMs = Date.now() - 60_000;
const day = new Date(atMs).toISOString().slice(0, 10);

const EXPECTED = {
  "Daily spend": [{ day, cost_usd: usd(7), calls: 4 }],
  "Top users": [
    { tenant_id: "default", user_id: "user-2", cost_usd: usd(4), tokens: 1200 },
    { tenant_id: "default", user_id: "user-1", cost_usd: usd(3), tokens: 2400 },
  ],
  Models: [
    {
      model: "gpt-4o-mini",
      calls: 3,
      cost_usd: usd(7),
      cache_hit_rate: 0.2,
      success_rate: expect.closeTo(2 / 3),
      p95_latency_ms: 1500,
    },
    { model: "house-model", calls: 1, cost_usd: null, cache_hit_rate: null, success_rate: 1, p95_latency_ms: 1500 },
  ],
  "Chargeback by tag": [
    { month: day.slice(0, 7), team: "red", charge_usd: usd(3) },
    { month: day.slice(0, 7), team: "unattributed", charge_usd: usd(4) },
  ],
  "Cost of a session": [{ sessions: 2, average_usd: usd(3.5), p95_usd: usd(4) }],
  "Cost per task by agent": [{ agent_name: "planner", tasks: 2, cost_per_task_usd: usd(1.5) }],
  "Requests and background jobs": [
    { source: "nightly", calls: 1, cost_usd: usd(4) },
    { source: "user requests", calls: 3, cost_usd: usd(3) },
  ],
  "Unpriced models": [{ provider: "openai", model: "house-model", calls: 1, tokens: 1200 }],
};

let server: QuietServer;
beforeAll(async () => {
  server = await startQuietServer();
  const first = { user_id: "user-1", session_id: "s1", agent_name: "planner", "tag.team": "red" };
  await server.app.ledger.record(
    [
      call(atMs, "1", { ...first, task_id: "t1" }, { cacheReadTokens: 600 }),
      call(atMs, "2", { ...first, task_id: "t2" }, { failed: true }),
      call(atMs, "4", { user_id: "user-2", session_id: "s2", job_type: "nightly" }),
      call(atMs, null),
      call(atMs - 200 * 86_400_000, "100", first),
    ],
    null,
  );
});

test("every query on the page has an expected answer", () => {
  expect([...QUERIES.keys()]).toEqual(Object.keys(EXPECTED));
  expect(page.match(/```sql/g)).toHaveLength(QUERIES.size);
});

test.each(Object.entries(EXPECTED))("%s", async (title, rows) => {
  expect((await server.app.db.query(QUERIES.get(title) ?? "")).rows).toEqual(rows);
});

test("the page lists the view's columns, with their types", async () => {
  const section = page.slice(page.indexOf("## Columns"), page.indexOf("## Totals"));
  const listed = [...section.matchAll(/^\| (`[^|]+`) +\| (\w+) +\|/gm)].flatMap(([, names = "", type]) =>
    names.split(", ").map((name) => `${name.replaceAll("`", "")} ${type}`),
  );
  const { rows } = await server.app.db.query<{ column: string }>(
    `select attname || ' ' || replace(atttypid::regtype::text, 'timestamp with time zone', 'timestamptz') as column
     from pg_attribute where attrelid = 'llm_usage'::regclass`,
  );
  expect(listed.sort()).toEqual(rows.map((row) => row.column).sort());
});
