import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.ts";
import { createBudget, decide, pick, spend } from "./support.ts";

const server = await startTestServer();
const post = async (path: string, body: object) => (await server.request("POST", path, body)).body;

test("a raised member keeps the rule's settings, and raising it again changes the same budget", async () => {
  const settings = {
    period: "weekly",
    time_zone: "Asia/Tokyo",
    week_start: "sunday",
    hard_limit: true,
    thresholds: [90],
  };
  const rule = await createBudget(server, { name: "per user", each: "user_id", ...settings });
  const path = `/api/v1/budgets/${rule.id}/members`;
  const replaces = [{ id: rule.id, code: "replaces", message: 'Replaces "per user" ($1.00 weekly) for user "ann".' }];
  expect((await post(`${path}/preview`, { member: "ann", limit_usd: 5 })).effects).toEqual(replaces);
  const own = await post(path, { member: "ann", limit_usd: 5 });
  expect(own).toMatchObject({ ...settings, project_id: "p", user_id: "ann", each: null, effects: replaces });
  expect(await post(path, { member: "ann", limit_usd: 9 })).toMatchObject({ id: own.id, limit_usd: 9 });
  expect(await decide(server, 10, { user_id: "ann" })).toBe("deny");
  expect(await decide(server, 8, { user_id: "ann" })).toBe("allow");
  expect(await decide(server, 2, { user_id: "bob" })).toBe("deny");
  expect((await post(`/api/v1/budgets/${own.id}/members`, { member: "x", limit_usd: 1 })).error).toBe("no_members");
});

test("members are paged and searched, with those that have a budget of their own", async () => {
  const rule = await createBudget(server, { project_id: "many", each: "user_id", limit_usd: 1000 });
  const users = Array.from({ length: 120 }, (_, index) => index + 1);
  await server.send(users.map((n) => spend(n, { "spanledger.project": "many", "user.id": `User-${n}` })));
  const path = `/api/v1/budgets/${rule.id}/members`;
  const own = await post(path, { member: "User-7", limit_usd: 14 });
  await createBudget(server, { project_id: "many", user_id: "idle" });
  await createBudget(server, { project_id: "many", user_id: "User-8", period: "daily" });

  const all = await server.get(`${path}?with_own=true&limit=2`);
  expect(all.pagination.total).toBe(121);
  expect(all.members).toMatchObject([
    { member: { user_id: "User-7" }, spend_usd: 7, effective_limit_usd: 14, own_budget: { id: own.id } },
    { member: { user_id: "User-120" }, effective_limit_usd: 1000, own_budget: null },
  ]);
  const last = await server.get(`${path}?with_own=true&limit=120&page=2`);
  expect(pick(last.members, "member", "spend_usd")).toEqual([[{ user_id: "idle" }, 0]]);
  expect((await server.get(`${path}?search=user-11`)).pagination.total).toBe(11);
  expect((await server.get(`${path}?search=%25`)).members).toEqual([]);
  expect((await server.get(path)).pagination.total).toBe(119);
});

test.each([
  { name: "the same terms", own: {}, code: "replaces", says: 'for user "u"', then5: "allow" },
  {
    name: "no hard limit",
    own: { hard_limit: false },
    code: "lifts_cap",
    says: "removes its hard limit",
    then5: "allow",
  },
  {
    name: "another period",
    own: { period: "monthly" },
    code: "does_not_replace",
    says: "must be daily",
    then5: "deny",
  },
  {
    name: "a narrower scope",
    own: { feature: "f" },
    code: "does_not_replace",
    says: "must cover exactly",
    then5: "deny",
  },
  {
    name: "a wider scope",
    own: { project_id: null },
    code: "does_not_replace",
    says: "must cover exactly",
    then5: "deny",
  },
])("a member's budget with $name says what checks then do", async ({ name, own, code, says, then5 }) => {
  const terms = { tenant_id: name, project_id: "q", period: "daily", hard_limit: true };
  await createBudget(server, { ...terms, each: "user_id" });
  const body = { ...terms, name, user_id: "u", limit_usd: 50, ...own };
  const { effects } = await post("/costs/budgets/preview", body);
  const ofRule = effects.filter(({ message }) => message.includes("$1.00 daily"));
  expect(ofRule).toMatchObject([{ code, message: expect.stringContaining(says) }]);
  expect((await createBudget(server, body)).effects).toEqual(effects);
  expect(await decide(server, 5, { tenant_id: name, project_id: "q", user_id: "u", feature: "f" })).toBe(then5);
});

test("a limit that a wider budget hides, and a cap that a member's limit drops, are both told", async () => {
  await createBudget(server, { name: "project", project_id: "r", period: "monthly", limit_usd: 10, hard_limit: true });
  const wide = await createBudget(server, { project_id: "r", feature: "f", period: "daily", limit_usd: 20 });
  expect(pick(wide.effects, "code")).toEqual([["out_of_reach"]]);
  const edit = { id: wide.id, name: "lower", limit_usd: 5 };
  expect((await post("/costs/budgets/preview", edit)).effects).toEqual([]);
  await post("/costs/limits", { name: "pace", each: "user_id", requests_per_minute: 5, max_input_tokens: 9 });
  const { effects } = await post("/costs/limits", { name: "own", user_id: "u", requests_per_minute: 50 });
  expect(pick(effects, "message")).toEqual([
    ['Replaces "pace" for user "u", and removes its cap on max input tokens.'],
  ]);
});

test("a tenant sees the platform's rules over its calls, and nothing of other tenants", async () => {
  const keyed = await startTestServer({ access: { require_keys: true } });
  const [platform, admin] = [await keyed.key("platform"), await keyed.key("admin", "acme")];
  const make = (name: string, fields: object) =>
    createBudget(keyed, { name, project_id: null, hard_limit: true, limit_usd: 777, ...fields }, platform);
  await make("everyone", {});
  const perUser = await make("per user", { each: "user_id", limit_usd: 10 });
  await make("our project", { project_id: "p", limit_usd: 9999 });
  await make("their project", { project_id: "secret" });
  await make("only alerts", { hard_limit: false });
  await keyed.request("POST", "/costs/limits", { name: "pace", requests_per_minute: 5 }, platform);
  const theirs = { "tenant.id": "other", "user.id": "stranger", "spanledger.project": "secret" };
  await keyed.send([spend(2, { "tenant.id": "acme", "user.id": "ann" }), spend(888, theirs)], platform);

  const { body, text } = await keyed.request("GET", "/api/v1/budgets/platform", undefined, admin);
  expect(body.budgets).toMatchObject([
    { name: "everyone", is_used_up: true, figures: null },
    {
      name: "per user",
      is_used_up: false,
      figures: { member: { user_id: "ann" }, spend_usd: 2, effective_limit_usd: 10 },
    },
    { name: "our project", is_used_up: false, figures: null },
  ]);
  expect(body.limits).toMatchObject([{ name: "pace", requests_per_minute: 5 }]);
  expect(text).not.toMatch(/secret|stranger|:(777|888|890|9999)\b/);

  const own = await createBudget(keyed, { project_id: null, user_id: "ann", limit_usd: 5000 }, admin);
  expect(own.effects).toMatchObject([{ id: perUser.id, message: expect.stringContaining("be set by the platform") }]);
  const raise = await keyed.request(
    "POST",
    `/api/v1/budgets/${perUser.id}/members`,
    { member: "ann", limit_usd: 99 },
    admin,
  );
  expect(raise.status).toBe(404);
});
