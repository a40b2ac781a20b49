import { parse } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";

let server: TestServer;

const at = "2026-03-10T12:00:00Z";
const PERIOD = "from=2026-03-10&to=2026-03-10";
const of = (project: string, more = {}) => ({ "spanledger.project": project, ...more });
const costing = (cost: number, more = {}) => chat("openai", "gpt-4o", 10, 10, { "gen_ai.usage.cost": cost, ...more });
const csv = async (path: string) => parse((await server.request("GET", path)).text, { bom: true, columns: true });

beforeAll(async () => {
  server = await startTestServer();
  await server.send([
    span(costing(1, of("failures", { "spanledger.request_id": "r" })), { at }),
    span(costing(20, of("failures", { "spanledger.request_id": "r", "spanledger.job_type": "nightly" })), { at }),
    span(chat("openai", "gpt-4o", undefined, undefined, of("failures")), { at, failed: true }),
    // One failed and one lacks usage, but they are two calls.
    span(costing(2, of("mixed")), { at, failed: true }),
    span(chat("openai", "gpt-4o", undefined, undefined, of("mixed")), { at }),
    span(chat("acme", "house", 5, 5, of("unknown")), { at }),
    span(chat("acme", "house", 5, 5, of("unknown", { "spanledger.usage_estimated": true })), { at }),
  ]);
});

test.each([
  { project: "failures", unpriced: 1, leftOut: 0 },
  { project: "mixed", unpriced: 1, leftOut: 1 },
  { project: "unknown", unpriced: 2, leftOut: 2 },
])("the statement and FOCUS of $project leave out $leftOut", async ({ project, unpriced, leftOut }) => {
  const { total } = await server.get(`/api/v1/usage/statement?month=2026-03&project_id=${project}`);
  expect(total).toMatchObject({ unpriced_calls: unpriced, left_out_calls: leftOut });
  const { headers } = await server.request("GET", `/api/v1/usage/focus?project_id=${project}`);
  expect(headers.get("spanledger-left-out-calls")).toBe(String(leftOut));
});

test("a month's checklist does not ask for the price of a call that failed without usage", async () => {
  expect((await server.get("/api/v1/periods/2026-03/checklist")).unpriced_calls).toBe(3);
});

test("an unknown amount is an empty cell in a file, and nothing at all is a zero", async () => {
  expect(await csv("/api/v1/usage/statement?month=2026-03&format=csv")).toMatchObject([
    { name: "failures", cost_usd: "21", charge_usd: "21" },
    { name: "mixed", cost_usd: "2" },
    { name: "unknown", cost_usd: "", markup_usd: "", charge_usd: "", share: "" },
    { name: "unattributed", cost_usd: "0" },
  ]);
  const findings = await csv("/api/v1/usage/data-health?project_id=unknown&format=csv");
  expect(findings).toContainEqual(expect.objectContaining({ field: "user_id", calls: "2", cost_usd: "" }));
});

test("data health lists unpriced calls whose usage is estimated, and its filter finds them", async () => {
  const { unpriced_models } = await server.get("/api/v1/usage/data-health");
  expect(unpriced_models).toMatchObject([{ model: "house", calls: 2 }]);
  const { total } = await server.get(`/api/v1/usage/events?${new URLSearchParams(unpriced_models[0].filter)}`);
  expect(total).toEqual({ calls: 2, tokens: 20, cost_usd: null, left_out_calls: 2 });
});

test("the lists of calls and of runs total all their pages, with background jobs", async () => {
  expect((await server.get(`/api/v1/usage/events?${PERIOD}&limit=1`)).total).toMatchObject({ calls: 7, cost_usd: 23 });
  const { runs, total } = await server.get("/api/v1/analytics/token-usage/runs?request_id=r&sort=cost");
  expect(total.cost_usd).toBe(21);
  expect(runs).toMatchObject([
    { job_type: "nightly", cost_usd: 20, by_call_kind: [{ call_kind: "completion" }] },
    { job_type: null, cost_usd: 1, by_node: [{ node: null }] },
  ]);
});
