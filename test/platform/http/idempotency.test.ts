import { expect, test } from "vitest";
import { forgetAnswersWith } from "../../../src/platform/http/idempotency.ts";
import { startTestServer } from "../../support/server.ts";

const server = await startTestServer({ access: { require_keys: true } });
const platform = await server.key("platform");

async function send(path: string, body: object, idempotencyKey: string, key = platform) {
  const reply = await fetch(server.url + path, {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${key}`, "idempotency-key": idempotencyKey },
    body: JSON.stringify(body),
  });
  return { status: reply.status, headers: reply.headers, body: await reply.json() };
}

const named = async (name: string) =>
  (await server.get("/costs/budgets", platform)).budgets.filter((one) => one.name === name);

test.each([
  ["/costs/budgets", "budgets", { name: "once", limit_usd: 5 }],
  ["/costs/limits", "limits", { name: "once", requests_per_minute: 5 }],
  ["/api/v1/prices/rules", "rules", { model: "m", input: 1, output: 2 }],
  ["/api/v1/charges", "charges", { name: "once", amount: 5, from: "2026-01-01" }],
])("a retried POST %s gets the first answer, and makes one thing", async (path, list, body) => {
  const [first, second] = [await send(path, body, path), await send(path, body, path)];
  expect([first.status, second.status]).toEqual([201, 201]);
  expect(second.body).toEqual(first.body);
  expect(second.headers.get("etag")).toBe(first.headers.get("etag"));
  expect([first, second].map(({ headers }) => headers.get("idempotent-replayed"))).toEqual([null, "true"]);
  expect((await server.get(path, platform))[list]).toHaveLength(1);
});

test("tries that overlap make one budget", async () => {
  const tries = [1, 2, 3, 4].map(() => send("/costs/budgets", { name: "race", limit_usd: 1 }, "race"));
  for (const { status, body } of await Promise.all(tries))
    expect(status === 201 || body.error === "still_running").toBe(true);
  expect(await named("race")).toHaveLength(1);
});

test("a refusal frees the key, a saved change does not, and each caller has its own keys", async () => {
  const body = { name: "mended", limit_usd: 1, user_id: "u" };
  expect((await send("/costs/budgets", { ...body, each: "user_id" }, "k")).status).toBe(400);
  expect((await send("/costs/budgets", body, "k")).status).toBe(201);
  const changed = await send("/costs/budgets", { ...body, limit_usd: 2 }, "k");
  expect([changed.status, changed.body.error]).toEqual([422, "idempotency_key_reused"]);
  const others = await send("/costs/budgets", body, "k", await server.key("admin", "acme"));
  expect([others.status, others.body.tenant_id]).toEqual([201, "acme"]);
  expect((await send("/costs/budgets", body, "k".repeat(256))).status).toBe(400);
});

test("a key whose request died, or whose answer was erased, is not run again until it expires", async () => {
  const body = { name: "lost", limit_usd: 1, user_id: "user-17" };
  const again = async () => (await send("/costs/budgets", body, "lost")).body;
  await again();
  await forgetAnswersWith(server.app.db, "user-17");
  expect((await server.app.db.query("select from idempotency_keys where answer like '%user-17%'")).rowCount).toBe(0);
  expect((await again()).error).toBe("outcome_unknown");
  await server.app.db.query("update idempotency_keys set state = 'running', created_at = now() - interval '1 hour'");
  expect((await again()).error).toBe("outcome_unknown");
  await server.app.db.query("update idempotency_keys set created_at = now() - interval '25 hours'");
  expect((await again()).name).toBe("lost");
});
