import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { NOT_ITS_TURN, repeat } from "../../../src/platform/repeat.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { scrape } from "./exposition.ts";

const FAILURES = "spanledger_job_failures_total";
const LAST_SUCCESS = "spanledger_job_last_success_timestamp_seconds";

test("a job's failures are counted on its own replica, and only a run that did the work is a success", async () => {
  const [server, other] = [await startTestServer(), await startTestServer()];
  const job = { job_name: "Trying" };
  const outcomes: unknown[] = [new Error("no"), NOT_ITS_TURN, new Error("no")];
  const stop = repeat("Trying", 1, server.app.log, async () => {
    const outcome = outcomes.shift() ?? NOT_ITS_TURN;
    if (outcome instanceof Error) throw outcome;
    return outcome;
  });
  const startedBy = Date.now() / 1000;
  await eventually(async () => expect((await scrape(server)).sum(FAILURES, job)).toBe(2));
  expect((await scrape(server)).series(LAST_SUCCESS, job)[0].value).toBeLessThanOrEqual(startedBy);
  outcomes.push("done");
  await eventually(async () => expect((await scrape(server)).sum(LAST_SUCCESS, job)).toBeGreaterThan(startedBy));
  await stop();
  expect((await scrape(server)).series(LAST_SUCCESS, job)).toEqual([]);

  const { series } = await scrape(other);
  expect(series(FAILURES, job)).toEqual([]);
  expect(series(FAILURES, { job_name: "Folding the journal" })).toMatchObject([{ value: 0 }]);
});

test("requests are timed by their route's pattern, and made-up paths add no series", async () => {
  const server = await startTestServer();
  await server.send([span(chat("openai", "gpt-4o-mini", 1, 1))]);
  for (const id of ["one", "two"]) {
    await server.request("GET", `/costs/budgets/${id}`);
    await server.request("DELETE", `/made-up/${id}`);
  }
  const { series, sum, text } = await scrape(server);
  const counts = series("spanledger_http_request_duration_seconds_count");
  expect(counts.map(({ labels, value }) => [labels.method, labels.route, value])).toEqual([
    ["POST", "/v1/traces", 1],
    ["GET", expect.stringMatching(/^\/costs\/budgets\/\{\w+\}$/), 2],
    ["unmatched", "unmatched", 2],
  ]);
  expect(["2xx", "4xx", "5xx"].map((code) => sum("spanledger_http_requests_total", { code }))).toEqual([3, 2, 0]);
  expect(text).not.toContain("made-up");
});

test("budget checks are counted by how they end", async () => {
  const server = await startTestServer();
  await server.request("POST", "/costs/budgets", { name: "Cap", period: "daily", limit_usd: 1, hard_limit: true });
  const checks = [0.1, 0.1, 5].map((estimated_cost_usd) => ({ estimated_cost_usd }));
  await server.request("POST", "/api/v1/budgets/checks", { checks });
  const { series, sum } = await scrape(server);
  const outcomes = series("spanledger_checks_total").map(({ labels, value }) => [labels.outcome, value]);
  expect(Object.fromEntries(outcomes)).toEqual({ allow: 2, deny: 1, downgrade: 0, failed: 0 });
  expect(sum("spanledger_check_duration_seconds_count")).toBe(1);
});

test("the pool, a blocked event loop and the version show", async () => {
  const server = await startTestServer({ database: { connections_max: 7 } });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  await eventually(async () => {
    const { sum } = await server.app.db.transaction(() => scrape(server));
    expect(sum("spanledger_pool_connections", { state: "busy" })).toBeGreaterThanOrEqual(1);
    expect(sum("spanledger_pool_connections_max")).toBe(7);
    const within = (le: string) => sum("spanledger_event_loop_delay_seconds_bucket", { le });
    expect(within("+Inf")).toBeGreaterThan(within("0.25"));
    expect(sum("spanledger_event_loop_busy_seconds_total")).toBeGreaterThan(0.4);
    expect(sum("spanledger_build_info", { node_version: process.versions.node })).toBe(1);
  });
});

test("a scrape is compressed for whoever accepts gzip, and for nobody else", async () => {
  const server = await startTestServer();
  const packed = ["gzip", "br, GZip;q=0.5", "*"];
  for (const accepted of [...packed, "", "identity", "gzip;q=0", "*, gzip; q=0.0", "zstd"]) {
    const headers = { "accept-encoding": accepted };
    const reply = await new Promise((resolve) => get(`${server.url}/metrics`, { headers }, resolve));
    const isPacked = packed.includes(accepted);
    expect(reply.headers["content-encoding"], accepted).toBe(isPacked ? "gzip" : undefined);
    expect(reply.headers["content-type"]).toBe("text/plain; version=0.0.4; charset=utf-8");
    const body = await buffer(reply);
    expect(String(isPacked ? gunzipSync(body) : body)).toContain("\nspanledger_database_up 1\n");
  }
});
