import { expect, test } from "vitest";
import { eraseUser } from "../../src/features/operations/erase/erase.ts";
import { ROWS_MAX, tendBounds, VALUES_MAX } from "../../src/ledger/rollups/bounds.ts";
import { tendDeferredTotals } from "../../src/ledger/rollups/deferred.ts";
import { DEFERRED_ROLLUPS, ROLLUPS } from "../../src/ledger/rollups/tables.ts";
import { tendTagTotals } from "../../src/ledger/rollups/tag-gaps.ts";
import { applyMigrations, migrate } from "../../src/platform/postgres/migrate.ts";
import { readMigrations } from "../../src/platform/postgres/schema-files.ts";
import { ALL_TIME } from "../../src/query/selection.ts";
import { prepareGroups } from "../../src/query/sums.ts";
import { call } from "../features/reports/support/calls.ts";
import { type QuietServer, startQuietServer } from "../features/reports/support/quiet-server.ts";
import { connect, freshDatabaseUrl } from "../support/database.ts";

const DAY = "2025-06-20";
const MANY = VALUES_MAX + 100;
const TABLES = [...ROLLUPS, ...DEFERRED_ROLLUPS].map(({ table }) => table).concat("rollup_tags");

const rowsOf = async ({ app }: QuietServer, sql: string) => (await app.db.query(sql)).rows;
const largestTable = async (server: QuietServer) =>
  Math.max(
    ...(await rowsOf(server, TABLES.map((table) => `select count(*) from ${table}`).join(" union "))).map(
      ({ count }) => count,
    ),
  );
const costOf = async ({ get }: QuietServer, query: string) =>
  (await get(`/api/v1/usage/summary?${query}`)).total_cost_usd;

/** A call of $1 whose `field` has this value. */
function noisy(field: string, value: string, at = `${DAY}T10:00Z`, tenant_id = "noisy") {
  const owners = { tenant_id, user_id: "user-1", "tag.team": "search" };
  if (field === "model") return call(at, "1", owners, { requestedModel: value, responseModel: value });
  return call(at, "1", { ...owners, [field]: value });
}

const flood = (field: string, count = MANY) => Array.from({ length: count }, (_, n) => noisy(field, `id-${n}`));

async function settle({ app }: QuietServer) {
  await app.ledger.fold();
  await tendDeferredTotals(app.db);
  await tendTagTotals(app.db);
}

/** The value `id-1` has $1 on the flooded day, $1 on the next, and $1 in another tenant. */
async function floodedLedger(field: string, count = MANY) {
  const server = await startQuietServer();
  const calls = flood(field, count);
  const others = [noisy(field, "id-1", "2025-06-21T10:00Z"), noisy(field, "id-1", undefined, "quiet")];
  await server.app.ledger.record([...calls.slice(0, 100), ...others], null);
  await settle(server);
  await server.app.ledger.record(calls.slice(100), null);
  await settle(server);
  return server;
}

test.each([
  { field: "endpoint" },
  { field: "feature", view: "llm_owner_totals" },
  { field: "job_type", view: "llm_user_totals" },
  { field: "operation", view: "llm_totals" },
  { field: "model", view: "llm_totals" },
  { field: "project_id", view: "llm_session_totals", count: 2_100 },
])("ids in $field make few rows, and every answer stays exact", async ({ field, view, count = MANY }) => {
  const server = await floodedLedger(field, count);
  expect(await largestTable(server)).toBeLessThan(5);
  // One more waits in the journal.
  await server.app.ledger.record([noisy(field, "id-1")], null);

  for (const zone of ["UTC", "Asia/Kolkata"]) {
    expect(await costOf(server, `${field}=id-1&time_zone=${zone}`)).toBe(4);
    const { rows, pagination } = await server.get(
      `/api/v1/usage/breakdown?group_by=${field}&limit=1&time_zone=${zone}&from=${DAY}`,
    );
    expect([rows[0][field], rows[0].cost_usd, pagination.total]).toEqual(["id-1", 4, count]);
  }
  expect(await costOf(server, `${field}=id-1&tenant_id=quiet`)).toBe(1);
  expect(await costOf(server, `${field}=id-1&tag.team=search`)).toBe(4);
  expect(await costOf(server, `not_null=${field}`)).toBe(count + 3);
  if (view) {
    const sums = `select sum(calls)::int as calls, (sum(calls) filter (where ${field} = 'id-1'))::int as own from ${view}`;
    expect(await rowsOf(server, sums)).toEqual([{ calls: count + 3, own: 4 }]);
  }
  expect(await server.app.ledger.verify()).toEqual([]);
  await server.app.ledger.rebuild();
  expect([await largestTable(server), await server.app.ledger.verify()]).toEqual([3, []]);
});

test("only a report by the field, for that tenant and day, needs the calls", async () => {
  const server = await floodedLedger("endpoint");
  await server.app.db.query("update retention set horizon = '2025-06-23T00:00Z'; delete from calls");
  const june = "from=2025-06-01&to=2025-06-22";
  expect(await costOf(server, `${june}&endpoint=id-1&tenant_id=quiet`)).toBe(1);
  expect(await costOf(server, "from=2025-06-21&to=2025-06-22&endpoint=id-1")).toBe(1);
  expect(await costOf(server, `${june}&not_null=endpoint&is_null=feature`)).toBe(MANY + 2);
  const { status, body } = await server.request("GET", `/api/v1/usage/summary?${june}&endpoint=id-1`);
  expect([status, body.error]).toEqual([409, "archived"]);
});

test("fields that make too many rows between them lose the one with the most values", async () => {
  const server = await startQuietServer();
  const { db, ledger } = server.app;
  await ledger.record([noisy("feature", "chat")], null);
  await ledger.fold();
  await db.query(`
    insert into calls select copy.* from calls, generate_series(1, ${ROWS_MAX}) as n,
      jsonb_populate_record(calls, jsonb_build_object('span_id', int8send(n), 'feature', n % 101, 'node', n % 211)) as copy`);
  await ledger.rebuild();
  expect(await rowsOf(server, "select fields from rollup_overflows")).toEqual([{ fields: ["node"] }]);
  expect(await largestTable(server)).toBe(102);
});

test("a statement that was planned before a field overflowed is refused, not answered from merged rows", async () => {
  const server = await startQuietServer();
  const { db, ledger } = server.app;
  const selection = { tenantId: null, filters: [], range: ALL_TIME, timeZone: "UTC" };
  const { sql, parameters } = await prepareGroups(db, selection, ["endpoint"], []);
  await ledger.record(flood("endpoint"), null);
  expect((await db.query(sql, parameters.values)).rowCount).toBe(MANY);
  await ledger.fold();
  await expect(db.query(sql, parameters.values)).rejects.toThrow("regrouped");
});

test("erasure reaches the totals by session, and a user's totals whose job types overflowed", async () => {
  const server = await floodedLedger("job_type");
  const { app } = server;
  await app.ledger.record([call(`${DAY}T11:00Z`, "1", { user_id: "user-1", session_id: "chat-of-user-1" })], null);
  await settle(server);
  const named =
    "select from rollup_sessions_hourly where session_id like '%user-1' union all select from rollup_users_daily where user_id is not null";
  expect((await rowsOf(server, named)).length).toBe(5);
  await eraseUser(app, { userId: "user-1", tenantId: null }, "test");
  await app.ledger.fold();
  expect([await rowsOf(server, named), await app.ledger.verify()]).toEqual([[], []]);
});

test("a ledger of the first release with a row for each call is bounded after its upgrade", async () => {
  const url = await freshDatabaseUrl();
  const old = connect(url);
  await old.transaction((tx) =>
    applyMigrations(
      tx,
      readMigrations().filter(({ name }) => name < "011"),
    ),
  );
  const { rows } = await old.query(`select column_name as name from information_schema.columns
    where table_schema = current_schema() and table_name = 'rollup_owners_daily' and data_type in ('bigint', 'numeric')`);
  const sums = Object.fromEntries(rows.map(({ name }) => [name, name === "calls" ? 1 : 0]));
  const row = { ...sums, tenant_id: "noisy", status: "ok", call_kind: "completion", usage: "known" };
  await old.query(
    `insert into rollup_owners_daily
     select made.*
     from generate_series(1, ${MANY}) as n, unnest('{2025-05-20T00:00Z,${DAY}T00:00Z}'::timestamptz[]) as day,
       jsonb_populate_record(null::rollup_owners_daily,
         $1::jsonb || jsonb_build_object('bucket', day, 'key', int8send(n), 'endpoint', n)) as made`,
    [row],
  );
  await old.query("update retention set horizon = '2025-06-02T00:00Z'");
  await migrate(old);
  await tendBounds(old);
  // The archived day has no calls to fall back on, so it keeps its rows.
  const days = "select count(*), sum(calls)::int as calls from rollup_owners_daily group by bucket order by bucket";
  expect((await old.query(days)).rows).toEqual([
    { count: MANY, calls: MANY },
    { count: 1, calls: MANY },
  ]);
});

test("a tag with a new value on every call stops making rows, however small the folds", async () => {
  const server = await startQuietServer();
  const counts: number[] = [];
  for (let fold = 0; fold < 4; fold += 1) {
    const calls = Array.from({ length: MANY }, (_, n) => call(`${DAY}T10:00Z`, "1", { "tag.id": `${fold}-${n}` }));
    await server.app.ledger.record(calls, null);
    await server.app.ledger.fold();
    counts.push(await largestTable(server));
  }
  expect(counts).toEqual([MANY, 2 * MANY, 2 * MANY, 2 * MANY]);
  expect(await costOf(server, "tag.id=3-7")).toBe(1);
});
