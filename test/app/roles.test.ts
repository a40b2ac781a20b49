import { beforeAll, expect, test, vi } from "vitest";
import { ROLES, type Role } from "../../src/platform/access/caller.ts";
import { jsonSchemaOf } from "../../src/platform/http/openapi.ts";
import type { Route } from "../../src/platform/http/route.ts";
import { CALL_FIELDS, TIME_FIELDS } from "../../src/query/fields.ts";
import { attempt, hasId, isStream, takes } from "./support/canary-tenant.ts";
import { CHARGED, OURS, plantBooks, SECRETS } from "./support/planted-books.ts";
import { contentOf, startStillServer } from "./support/still-server.ts";

// Every list here comes from the router, so a new route is covered without being named.

let server: Awaited<ReturnType<typeof startStillServer>>;
let routes: Route[];
let ids: string[];
const keys = {} as Record<Role, string>;

beforeAll(async () => {
  server = await startStillServer({ access: { require_keys: true } });
  // A route that downloads something must not leave this machine.
  const realFetch = fetch;
  vi.stubGlobal("fetch", (url: string, init?: RequestInit) =>
    new URL(url).origin === server.url ? realFetch(url, init) : Promise.reject(new Error("Not a test server.")),
  );
  for (const role of ROLES)
    keys[role] = await server.key(role, ["platform", "auditor"].includes(role) ? undefined : OURS);
  ids = await plantBooks(server, keys.platform);
  await server.keepStill();
  routes = server.app.routes.filter((route) => route.role !== "public");
}, 120_000);

const nameOf = (route: Route) => `${route.method} ${route.path}`;
const FOR_CUSTOMERS = ["GET /api/v1/usage/breakdown", "GET /api/v1/usage/statement", "GET /api/v1/whoami"];

/** The table in docs/access.md. */
const MAY: Record<Role, (route: Route) => boolean> = {
  customer: (route) => FOR_CUSTOMERS.includes(nameOf(route)),
  auditor: ({ method, role }) => method === "GET" && role !== "ingest",
  read: ({ role }) => role === "read",
  ingest: ({ role }) => role === "ingest",
  admin: ({ role }) => role !== "platform",
  platform: () => true,
};

/** A route's answers as JSON and as a file, and for each kind of stored object that its path could name. */
async function answersOf(route: Route, key: string) {
  const replies = [];
  for (const id of hasId(route) && route.method === "GET" ? ids : [undefined]) {
    for (const query of takes(route.query, "format") ? [{}, { format: "csv" }] : [{}]) {
      replies.push(await attempt(server, route, key, { id, query }));
    }
  }
  return replies;
}

const plantedIn = (text: string) => Object.keys(SECRETS).filter((name) => SECRETS[name].test(text));
const FORBIDDEN_WORDS = /cost|markup|discount|margin|rule|saving|saved|finding|tier|provider|subscription|tag\./i;

test("an auditor is shown all that is planted, and nothing that it calls changes the database", async () => {
  // A live stream notes that someone is listening, so that folds announce their spend. That is no part of the books.
  const content = async () => ({ ...(await contentOf(server.app.db)), cost_listeners: null });
  const before = await content();
  const shown = new Set<string>();
  for (const route of routes) {
    const replies = await answersOf(route, keys.auditor);
    for (const { text } of replies) for (const name of plantedIn(text)) shown.add(name);
    expect(await content(), nameOf(route)).toEqual(before);
  }
  // This also proves that the patterns would find a leak.
  expect([...shown].sort()).toEqual(Object.keys(SECRETS).sort());
}, 120_000);

test("an auditor's metrics have every tenant and the server's health", async () => {
  const text = await server.get("/metrics", keys.auditor);
  for (const part of [`"${OURS}"`, '"rival"', "process_resident_memory_bytes"]) expect(text).toContain(part);
});

test("no route shows a customer a cost, a markup, a rule or another tenant", async () => {
  for (const route of routes) {
    for (const { text } of await answersOf(route, keys.customer)) {
      expect(plantedIn(text), nameOf(route)).toEqual([]);
      expect(text, nameOf(route)).not.toMatch(FORBIDDEN_WORDS);
    }
  }
  for (const route of server.app.routes.filter(({ role }) => role === "public")) {
    const { text } = await attempt(server, route, keys.customer);
    expect(text, nameOf(route)).toBe((await attempt(server, route, undefined)).text);
  }
}, 120_000);

test("no grouping, filter or sort of the full reports gives a customer more", async () => {
  const fields = [...CALL_FIELDS, ...TIME_FIELDS, "tag.band"];
  const taken = new Set<string>();
  for (const route of routes.filter((one) => one.forCustomer && one.query)) {
    const parameters = Object.keys(jsonSchemaOf(route.query, "input").properties);
    const queries = [
      ...fields.flatMap((field) => [{ group_by: field }, { group_by: field, format: "csv" }]),
      ...["cost", "cost_usd", "markup_usd"].map((sort) => ({ sort })),
      ...["tag.band", ...parameters].map((name) => ({ [name]: "x" })),
      ...["is_null", "not_null"].map((name) => ({ [name]: "tag.band" })),
      { cost_source: "reported" },
    ];
    for (const query of queries) {
      const { status, text } = await attempt(server, route, keys.customer, { query });
      expect(plantedIn(text), JSON.stringify(query)).toEqual([]);
      if (status !== 200) continue;
      expect(text, JSON.stringify(query)).not.toMatch(FORBIDDEN_WORDS);
      taken.add(query.group_by ?? Object.keys(query)[0]);
    }
  }
  const owners = ["tenant_id", "project_id", "user_id", "session_id", "feature", "agent_name"];
  expect([...taken].sort()).toEqual([...owners, "model", "call_kind", "status", ...TIME_FIELDS].sort());
}, 120_000);

test("a customer gets its charges, in their own order and not that of our costs", async () => {
  const ask = (path: string) => server.request("GET", `/api/v1/usage/${path}`, undefined, keys.customer);
  const { body: statement } = await ask("statement");
  const { body: breakdown } = await ask("breakdown?group_by=project_id");
  const expected = [
    ["marked", CHARGED.marked],
    ["plain", CHARGED.plain],
    ["unknown", null],
  ];
  expect(statement.lines.map((line) => [line.name, line.charge_usd])).toEqual([...expected, ["unattributed", 0]]);
  expect(breakdown.rows.map((row) => [row.project_id, row.charge_usd])).toEqual(expected);
  for (const { tenant_id, total } of [statement, breakdown]) {
    expect([tenant_id, total.calls, total.left_out_calls, total.charge_usd]).toEqual([OURS, 3, 1, CHARGED.total]);
  }
  const page = await ask("breakdown?group_by=project_id&limit=1&page=2");
  expect([page.body.rows[0].project_id, page.body.pagination.total]).toEqual(["plain", 3]);
  for (const path of ["statement?format=csv", "breakdown?group_by=project_id&format=csv"]) {
    expect((await ask(path)).text).toMatch(
      new RegExp(`marked,.*,${CHARGED.marked}\\b.*plain,.*,${CHARGED.plain}\\b`, "s"),
    );
  }
  expect((await ask("statement?tenant_id=rival")).status).toBe(403);
  // By cost the order is the other way round.
  const full = await server.get(`/api/v1/usage/breakdown?group_by=project_id&tenant_id=${OURS}`, keys.auditor);
  expect(full.rows[0].project_id).toBe("plain");
});

test("every file says which tenants it covers, and so do the statement and the breakdown", async () => {
  const files = routes.filter((route) => route.method === "GET" && route.produces?.includes("text/csv"));
  let checked = 0;
  for (const route of files.filter((one) => takes(one.query, "tenant_id"))) {
    const format = takes(route.query, "format") ? { format: "csv" } : {};
    const covered = async (key: string, query = {}) => {
      const reply = await attempt(server, route, key, { query: { ...format, ...query } });
      return reply.status === 200 ? reply.headers.get("spanledger-tenants") : undefined;
    };
    const seen = [
      await covered(keys.auditor),
      await covered(keys.auditor, { tenant_id: "a b" }),
      await covered(keys.read),
    ];
    if (seen.includes(undefined)) continue;
    expect(seen, nameOf(route)).toEqual(["all", "tenant=a%20b", `tenant=${OURS}`]);
    checked += 1;
  }
  expect(checked).toBeGreaterThan(files.length / 2);
  for (const path of ["/api/v1/usage/statement", "/api/v1/usage/breakdown"]) {
    expect([(await server.get(path, keys.auditor)).tenant_id, (await server.get(path, keys.read)).tenant_id]).toEqual([
      null,
      OURS,
    ]);
  }
}, 120_000);

// These come last, since the roles that may change things do.
test.each([undefined, ...Object.keys(MAY)])(
  "every route lets in the role %s, or refuses it, as documented",
  async (role) => {
    expect(Object.keys(MAY).sort()).toEqual([...ROLES].sort());
    const wrong: string[] = [];
    for (const route of routes) {
      const { status, text } = await attempt(server, route, keys[role]);
      // A handler may refuse for reasons of its own, such as a budget that the platform set.
      const isRefused = status === 401 || (status === 403 && (isStream(route) || /\brole\b/.test(text)));
      const isRight = role === undefined ? status === 401 : isRefused !== MAY[role](route) && status !== 401;
      if (!isRight) wrong.push(`${nameOf(route)}: ${status} ${text.slice(0, 200)}`);
    }
    expect(wrong).toEqual([]);
  },
  120_000,
);
