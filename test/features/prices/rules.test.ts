import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { catalog } from "../../pricing/support.ts";
import { cleanUp, temporaryDirectory } from "../../support/cleanup.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { addRule, metric, RULES, totalCost, upload } from "./support.ts";

/** Sends a call of 1,000 tokens in and 200 out, and gives what it cost. */
async function costOf(server: TestServer, model: string, key?: string) {
  const call = span(chat("openai", model, 1000, 200));
  await server.send([call], key);
  return (await server.get(`/api/v1/usage/events?trace_id=${call.traceId}`, key)).events[0].cost_usd;
}

function fileWith(name: string, text: string) {
  const path = join(temporaryDirectory(), name);
  writeFileSync(path, text);
  return path;
}

test("a rule changed on one replica prices the next call on another, and no earlier one", async () => {
  const first = await startTestServer();
  const second = await startTestServer({}, first.databaseUrl);
  expect(await costOf(second, "house-1")).toBeNull();
  const { id } = await addRule(first, { model: "house-1", input: 1, output: "2" });
  expect(await costOf(second, "house-1")).toBe(0.0014);
  expect((await first.request("PUT", `${RULES}/${id}`, { model: "house-1", input: 2, output: 0 })).body).toMatchObject({
    id,
    input: 2,
  });
  expect(await costOf(second, "house-1")).toBe(0.002);
  expect((await first.request("DELETE", `${RULES}/${id}`)).status).toBe(204);
  expect(await costOf(second, "house-1")).toBeNull();
  expect(await totalCost(first)).toBe(0.0034);
  const audited = await first.app.db.query("select detail from audit_log where action = 'prices.changed' order by id");
  expect(audited.rows[1]?.detail).toMatchObject({ before: [{ id, input: 1 }], after: [{ id, input: 2 }] });
});

test("of overlapping rules added at once, one is taken", async () => {
  const server = await startTestServer();
  const replies = await Promise.all([1, 2, 3, 4].map((input) => server.request("POST", RULES, { model: "m", input })));
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
});

test("a file is imported whole or not at all, and a second time changes nothing", async () => {
  const server = await startTestServer();
  await addRule(server, { provider: "openai", discount_percent: 5 });
  const refused = await upload(
    server,
    "/api/v1/prices/import",
    "model,provider,input,discount_percent\na,,1,\n,OpenAI,,7\n,openai,,8",
  );
  expect(refused).toMatchObject({
    status: 409,
    body: { message: expect.stringContaining("line 3 and line 4 overlap") },
  });
  expect((await server.get(RULES)).rules).toHaveLength(1);
  const file = "model;input;output;from\na;0,000000000001;2;2026-01-01";
  expect((await upload(server, "/api/v1/prices/import", file)).body).toMatchObject({
    added: [{ model: "a", input: 1e-12 }],
    unchanged: 0,
  });
  expect((await upload(server, "/api/v1/prices/import", file)).body).toMatchObject({ added: [], unchanged: 1 });
  expect((await upload(server, "/api/v1/prices/import", "x".repeat(3_000_000))).status).toBe(413);
});

test("a tenant's admin manages that tenant's rules only", async () => {
  const server = await startTestServer({ access: { require_keys: true } });
  const [platform, a, b, reader] = await Promise.all([
    server.key("platform"),
    server.key("admin", "a"),
    server.key("admin", "b"),
    server.key("read", "a"),
  ]);
  const shared = await addRule(server, { discount_percent: 10 }, platform);
  const own = await addRule(server, { model: "gpt-4o-mini", input: 1, output: 0 }, a);
  expect(own.tenant_id).toBe("a");
  expect([await costOf(server, "gpt-4o-mini", a), await costOf(server, "gpt-4o-mini", b)]).toEqual([0.001, 0.000243]);
  expect((await server.get(RULES, b)).rules).toEqual([]);
  const [event] = (await server.get("/api/v1/usage/events", a)).events;
  const attempts = [
    server.request("POST", RULES, { tenant_id: "a", markup_percent: 1 }, b),
    server.request("POST", RULES, { markup_percent: 1 }, reader),
    server.request("GET", "/api/v1/reconciliation", undefined, a),
    server.request("PUT", `${RULES}/${own.id}`, { markup_percent: 1 }, b),
    server.request("DELETE", `${RULES}/${shared.id}`, undefined, a),
    server.request("GET", `/api/v1/usage/events/${event.id}/price`, undefined, b),
  ];
  expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([403, 403, 403, 404, 404, 404]);
  const markup = await addRule(server, { markup_percent: 10, note: "secret" }, platform);
  expect((await server.get("/api/v1/prices/explain?model=gpt-4o-mini", reader)).rules).toMatchObject([
    { id: own.id, applies: true },
    { id: markup.id, applies: true, note: null },
  ]);
});

test("the server's price file replaces its own rules at each start, and a command only tries one", async () => {
  const server = await startTestServer({
    prices: { file: fileWith("p.csv", "model,input,output\na,1,0\nb,2,0"), tiers: { house: ["a"] } },
  });
  const [a] = (await server.get(RULES)).rules;
  expect((await server.request("DELETE", `${RULES}/${a.id}`)).body.error).toBe("rule_in_file");
  await addRule(server, { model: "c", input: 3, output: 0 });

  const next = fileWith("p.yaml", "- {model: a, input: 1, output: 0}\n- {model: b, input: 9, output: 0}");
  const tried = await runCli(["prices", "explain", "b", "--prices", next], { DATABASE_URL: server.databaseUrl });
  expect(tried.stdout).toMatch(/Your own rates \(in the price file\).*input tokens +1,000 +0\.009/s);
  expect(await costOf(server, "b")).toBe(0.002);
  const unconfigured = await runCli(["prices", "explain", "a", "--json"], { DATABASE_URL: server.databaseUrl });
  expect(JSON.parse(unconfigured.stdout)).toMatchObject({ tier: "house", cost_source: "override" });

  await startTestServer({ prices: { file: next } }, server.databaseUrl);
  expect((await server.get(RULES)).rules).toMatchObject([{ id: a.id }, { model: "c" }, { model: "b", input: 9 }]);
});

test("explain says which rule wins, and why the others do not", async () => {
  const server = await startTestServer();
  await addRule(server, { model: "gpt-5", input: 1, output: 8, effective_until: "2026-06-30" });
  await addRule(server, { provider: "openai", discount_percent: 10 });
  await addRule(server, { provider: "openai", model: "gpt-5", discount_percent: 20 });
  const answer = await server.get("/api/v1/prices/explain?model=gpt-5-2025-08-07&at=2026-12-01");
  expect(answer.rules.map(({ why }: { why: string }) => why)).toEqual([
    "no longer in force",
    "applies",
    "a closer rule wins",
  ]);
  expect(answer).toMatchObject({ catalog_entry: "openai/gpt-5", example: { cost_usd: 0.009 } });
  expect(answer.rates[0]).toEqual({ unit: "input", per: 1_000_000, rate_usd: 1, list_rate_usd: 1.25 });
});

test("a catalog update reaches every replica, and a bad one leaves the old catalog", async () => {
  let answer = { status: 200, text: "" };
  const source = createServer((_request, response) => response.writeHead(answer.status).end(answer.text));
  await new Promise<void>((resolve) => source.listen(0, "127.0.0.1", resolve));
  cleanUp(() => source.close());
  const server = await startTestServer({
    prices: { catalog_url: `http://127.0.0.1:${(source.address() as AddressInfo).port}` },
  });
  const replica = await startTestServer({}, server.databaseUrl);
  const update = (status: number, text: string) => {
    answer = { status, text };
    return server.request("POST", "/api/v1/prices/catalog/update");
  };
  const withModel = (prices: object) =>
    JSON.stringify(
      catalog.providers.map((each) =>
        each.id === "openai"
          ? { ...each, models: [...each.models, { id: "gpt-9", match: { equals: "gpt-9" }, prices }] }
          : each,
      ),
    );
  // The bundled catalog's age counts only from the day that the ledger was made.
  expect(await metric(replica, "spanledger_price_catalog_age_seconds")).toBeLessThan(3_600);
  await replica.app.db.query("update schema_migrations set applied_at = applied_at - interval '2 days'");
  const ageBefore = await metric(replica, "spanledger_price_catalog_age_seconds");

  const good = withModel({ input_mtok: 1, output_mtok: 5 });
  expect((await update(200, good)).body).toMatchObject({ models_added: 1, models_removed: 0, prices_changed: 0 });
  for (const [status, text] of [
    [503, good],
    [200, "<html>"],
    [200, good.slice(0, 9999)],
    [200, withModel({ input_mtok: -1 })],
    [200, '[{"id":"openai","models":[]}]'],
  ] as const) {
    expect((await update(status, text)).body.message).toMatch(/^The catalog was not updated: .* stays in use\.$/);
  }
  expect(await costOf(replica, "gpt-9")).toBe(0.002);
  expect(await metric(replica, "spanledger_price_catalog_age_seconds")).toBeLessThan(ageBefore);
});
