import { expect, test } from "vitest";
import { applyMigrations } from "../../../src/platform/postgres/migrate.ts";
import { readMigrations } from "../../../src/platform/postgres/schema-files.ts";
import { connect, freshDatabaseUrl } from "../../support/database.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { createBudget, decide } from "../budgets/support.ts";
import { addRule, finished, REPRICINGS, RULES, totalCost, upload } from "./support.ts";

async function setUp(settings = {}) {
  const server = await startTestServer({ access: { require_keys: true }, ...settings });
  const [platform, a, b] = [
    await server.key("platform"),
    await server.key("admin", "a"),
    await server.key("admin", "b"),
  ];
  return { server, platform, a, b };
}

const CAP = { project_id: null, hard_limit: true, limit_usd: 1 };

test("a tenant's admin cannot price its way out of the platform's cap and markup", async () => {
  const { server, platform, a, b } = await setUp();
  const own = await addRule(server, { model: "house", input: 1, output: 1 }, a);
  await createBudget(server, { ...CAP, tenant_id: "a" }, platform);
  const markup = await addRule(server, { tenant_id: "a", markup_percent: 20 }, platform);
  await server.send([span(chat("openai", "gpt-4o", 1_000_000, 0))], a);
  const job = (await server.request("POST", REPRICINGS, { tenant_id: "a", reason: "audit" }, platform)).body;

  const attempts = [
    await server.request("DELETE", `${RULES}/${markup.id}`, undefined, a),
    await server.request("POST", RULES, { discount_percent: 100 }, a),
    await server.request("PUT", `${RULES}/${own.id}`, { discount_percent: 100 }, a),
    await server.request("DELETE", `${RULES}/${own.id}`, undefined, a),
    await upload(server, "/api/v1/prices/import", "model,input,output\ngpt-4o,0,0\n", a),
    await server.request("POST", REPRICINGS, { reason: "free" }, a),
    await server.request("POST", `${REPRICINGS}/${job.id}/cancel`, undefined, a),
  ];
  expect(attempts.map(({ status, body }) => [status, body.error])).toEqual(attempts.map(() => [403, "prices_locked"]));
  await finished(server, job.id, platform);
  expect(await totalCost(server, "", platform)).toBe(2.5);
  expect(await decide(server, 0.01, {}, a)).toBe("deny");

  // Its earlier rule stays, and the platform is shown it until it takes the rule over.
  const lock = { tenant_id: "a", locked_by: "hard_budget", own_rule_ids: [own.id] };
  await addRule(server, { discount_percent: 5 }, b);
  expect((await server.get(RULES, platform)).locks).toEqual([lock]);
  expect((await server.get(RULES, b)).locks).toEqual([]);
  const replica = await startTestServer({}, server.databaseUrl);
  expect(replica.logs).toContainEqual(expect.stringContaining(`markup of the platform's: ${own.id}.`));
  await server.request("PUT", `${RULES}/${own.id}`, { tenant_id: "a", model: "house", input: 2, output: 2 }, platform);
  expect((await server.get(RULES, platform)).locks).toEqual([]);
  expect((await server.get(RULES, a)).locks).toEqual([{ ...lock, own_rule_ids: [] }]);
});

test("only a hard budget or a markup of the platform's locks a tenant's prices, and only while it is there", async () => {
  const { server, platform, a } = await setUp();
  const tryHugeRate = async () => {
    const reply = await server.request("POST", RULES, { model: "gpt-4o", input: 1_000_000, output: 1_000_000 }, a);
    if (reply.status === 201) await server.request("DELETE", `${RULES}/${reply.body.id}`, undefined, a);
    return reply.status;
  };
  const cases = [
    ["/costs/budgets", { name: "everyone", ...CAP }, platform, 403],
    ["/costs/budgets", { name: "each tenant", ...CAP, each: "tenant_id" }, platform, 403],
    ["/costs/budgets", { name: "a shared project", ...CAP, project_id: "p" }, platform, 403],
    ["/costs/budgets", { name: "another tenant", ...CAP, tenant_id: "b" }, platform, 201],
    ["/costs/budgets", { name: "soft", ...CAP, hard_limit: false }, platform, 201],
    ["/costs/budgets", { name: "paused", ...CAP, is_active: false }, platform, 201],
    ["/costs/budgets", { name: "its own", ...CAP }, a, 201],
    [RULES, { markup_percent: 10 }, platform, 403],
    [RULES, { tenant_id: "a", markup_percent: 10 }, platform, 403],
    [RULES, { tenant_id: "b", markup_percent: 10 }, platform, 201],
    [RULES, { discount_percent: 10 }, platform, 201],
    [RULES, { markup_percent: 10 }, a, 201],
  ] as const;
  for (const [path, body, key, status] of cases) {
    const { id } = (await server.request("POST", path, body, key)).body;
    expect(await tryHugeRate(), JSON.stringify(body)).toBe(status);
    expect((await server.request("DELETE", `${path}/${id}`, undefined, key)).status).toBe(204);
  }
  expect(await tryHugeRate()).toBe(201);
});

test("a hard budget of the configuration file locks prices too", async () => {
  const { server, a } = await setUp({ budgets: { items: [{ name: "all", limit_usd: 5, hard_limit: true }] } });
  expect((await server.request("POST", RULES, { discount_percent: 100 }, a)).status).toBe(403);
});

test("a rule that the platform made for a tenant is the platform's, with no cap too", async () => {
  const { server, platform, a } = await setUp();
  const rate = await addRule(server, { tenant_id: "a", model: "house", input: 1, output: 1 }, platform);
  expect(rate.managed_by).toBe("platform");
  const edit = await server.request("PUT", `${RULES}/${rate.id}`, { model: "house", input: 0, output: 0 }, a);
  const removal = await server.request("DELETE", `${RULES}/${rate.id}`, undefined, a);
  expect([edit.status, removal.status]).toEqual([403, 403]);
  expect((await server.get(RULES, a)).rules).toEqual([rate]);
});

test("a rule stored without a maker is its tenant's only if nobody else ever wrote it", async () => {
  const url = await freshDatabaseUrl();
  const db = connect(url);
  const earlier = readMigrations().filter(({ name }) => name < "011");
  await db.transaction((tx) => applyMigrations(tx, earlier));
  await db.query(
    `insert into api_keys (id, secret_hash, name, role, tenant_id)
     values ('00000000000a', 'a', 'admin', 'admin', 'a'), ('00000000000b', 'b', 'platform', 'platform', null)`,
  );
  const [tenant, platform] = ["admin (00000000000a)", "platform (00000000000b)"];
  const writers = [[tenant], [tenant, tenant], [platform], ["local"], [platform, tenant], [tenant, platform]];
  for (const [index, actors] of writers.entries()) {
    await db.query(
      "insert into price_rules (kind, tenant_id, model, percent, from_file, updated_by) values ('discount', 'a', $1, 5, false, $2)",
      [`model-${index}`, actors.at(-1)],
    );
    for (const actor of actors) {
      await db.query(
        "insert into audit_log (tenant_id, actor, action, detail) values ('a', $1, 'prices.changed', $2)",
        [actor, { before: [], after: [{ id: index + 1 }] }],
      );
    }
  }
  const { rules } = await (await startTestServer({}, url)).get(RULES);
  expect(rules.map((rule) => rule.managed_by)).toEqual(["tenant", "tenant", ...Array(4).fill("platform")]);
});

test("a tenant's admin cannot silence an alert about a request that only the platform decides", async () => {
  const { server, platform, a } = await setUp();
  for (const [maker, status] of [
    [platform, 403],
    [a, 200],
  ] as const) {
    const { id } = await createBudget(server, { ...CAP, tenant_id: "a" }, maker);
    await server.request("POST", `/api/v1/budgets/${id}/increases`, { amount_usd: 5 }, a);
    const [alert] = (await server.get(`/costs/alerts?budget_id=${id}`, a)).alerts;
    for (const verb of ["acknowledge", "resolve"]) {
      expect((await server.request("POST", `/costs/alerts/${alert.id}/${verb}`, undefined, a)).status).toBe(status);
    }
    expect((await server.request("POST", `/costs/alerts/${alert.id}/resolve`, undefined, platform)).status).toBe(200);
  }
});
