import { expect, test } from "vitest";
import { connect } from "../support/database.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer } from "../support/server.ts";
import { chat, exportRequest, span } from "../support/spans.ts";

const call = (more = {}) => span(chat("openai", "gpt-4o-mini", 1000, 200, { "gen_ai.usage.cost": 1234.5 }), more);
const post = (server, spans) => server.request("POST", "/v1/traces", exportRequest(spans));
const readiness = (server) => server.request("GET", "/readyz");
const stored = async (db) => (await db.query("select count(*) as calls from llm_usage")).rows[0].calls;

test("after every table of the write path gains a column, calls are stored, moved and folded", async () => {
  const server = await startTestServer();
  const { db, ledger } = server.app;
  await server.send([call()]);
  for (const table of ["calls", "journal", "journal_batches", "trace_parts", "unbilled_spans"]) {
    await db.query(`alter table ${table} add column x text, add column y integer not null default 7`);
  }
  const root = span({ "user.id": "u" });
  expect(await server.send([call({ parent: root }), call({ at: "2025-03-03" })])).toEqual({});
  expect(await server.send([root])).toEqual({});
  expect(await stored(db)).toBe(3);
  expect((await server.get("/api/v1/usage/summary?user_id=u")).total_cost_usd).toBe(1234.5);
  expect(await ledger.verify()).toEqual([]);
  expect((await readiness(server)).status).toBe(200);
});

test.each([
  ["a renamed column", "calls rename scope to library", "calls rename library to scope", "calls.scope does not exist"],
  [
    "another type",
    "calls alter reported_cost_usd type float8",
    "calls alter reported_cost_usd type numeric(30, 12)",
    "calls.reported_cost_usd is double precision",
  ],
  [
    "a narrower number",
    "calls alter reported_cost_usd type numeric(4, 2)",
    "calls alter reported_cost_usd type numeric(30, 12)",
    "calls.reported_cost_usd is numeric(4,2)",
  ],
  ["a new column that needs a value", "journal add x text not null", "journal drop x", "journal.x does not allow null"],
])("with %s the replica is not ready, and no span is acknowledged and dropped", async (_, change, undo, cause) => {
  const server = await startTestServer();
  const { db } = server.app;
  const spans = [call(), call()];
  // Postgres changes no type of a column that a view has, and these two have them all.
  await db.query("drop view overflowed_calls, uncounted_calls cascade");
  await db.query(`alter table ${change}`);
  await eventually(async () => {
    expect(await readiness(server)).toMatchObject({ status: 503, body: { message: expect.stringContaining(cause) } });
  });
  expect((await post(server, spans)).status).toBe(503);
  expect(await stored(db)).toBe(0);

  await db.query(`alter table ${undo}`);
  expect(await server.send(spans)).toEqual({});
  expect(await stored(db)).toBe(2);
  await eventually(async () => expect((await readiness(server)).status).toBe(200));
});

test("a replica works beside a later migration that it survives, and refuses everything after one that it does not", async () => {
  const server = await startTestServer();
  const other = await startTestServer({}, server.databaseUrl);
  const db = connect(server.databaseUrl);
  await db.query("insert into schema_migrations (name, older_code_survives) values ('998_harmless.sql', true)");
  await server.send([call()]);
  await (await startTestServer({}, server.databaseUrl)).send([call()]);

  await db.query("insert into schema_migrations (name, older_code_survives) values ('999_breaking.sql', false)");
  expect((await post(server, [call()])).status).toBe(503);
  for (const path of ["/readyz", "/api/v1/usage/summary", "/costs/budgets"]) {
    expect(await server.request("GET", path)).toMatchObject({
      status: 503,
      body: { error: "replica_too_old", message: expect.stringContaining("999_breaking.sql") },
    });
  }
  expect((await server.request("GET", "/healthz")).status).toBe(200);
  // A replica that gets no spans and no probes finds out by itself.
  await eventually(async () => expect((await other.request("GET", "/api/v1/usage/summary")).status).toBe(503));
  expect(await stored(db)).toBe(2);
  await expect(startTestServer({}, server.databaseUrl)).rejects.toThrow("newer Spanledger");
});
