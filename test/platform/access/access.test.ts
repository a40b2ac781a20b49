import { get } from "node:http";
import { describe, expect, test, vi } from "vitest";
import { Authenticator } from "../../../src/platform/access/authenticator.ts";
import { isLoopback } from "../../../src/platform/access/config.ts";
import { createKey, revokeKey } from "../../../src/platform/access/keys.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, exportRequest, span } from "../../support/spans.ts";

const EVENTS = "/api/v1/usage/events";
const call = (tenant?: string) => span(chat("openai", "gpt-4o-mini", 1000, 200, { "tenant.id": tenant }));

// fetch does not let a caller set Host.
const statusWith = (url, headers) =>
  new Promise((resolve, reject) =>
    get(url, { headers }, (reply) => resolve(reply.resume().statusCode)).on("error", reject),
  );

describe("without keys", async () => {
  const server = await startTestServer({ access: { allowed_hosts: ["Books.internal"] } });

  test.each([
    { name: "a program", headers: {}, status: 200 },
    { name: "localhost", headers: { host: "localhost:1" }, status: 200 },
    { name: "an allowed host", headers: { host: "books.internal" }, status: 200 },
    { name: "the console", headers: { origin: server.url, "sec-fetch-site": "same-origin" }, status: 200 },
    { name: "a followed link", headers: { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" }, status: 200 },
    { name: "another backend's credentials", headers: { authorization: "Basic cGs6c2s=" }, status: 200 },
    { name: "a rebound name", headers: { host: "127.0.0.1.evil.example" }, status: 403 },
    { name: "another site", headers: { origin: "https://evil.example" }, status: 403 },
    { name: "another local port", headers: { origin: "http://127.0.0.1:1" }, status: 403 },
    { name: "a sandboxed page", headers: { origin: "null" }, status: 403 },
    { name: "another site's script tag", headers: { "sec-fetch-site": "cross-site" }, status: 403 },
    { name: "a key that does not exist", headers: { authorization: "Bearer slk_0" }, status: 401 },
  ])("$name gets $status", async ({ headers, status }) => {
    expect(await statusWith(server.url + EVENTS, headers)).toBe(status);
  });

  test("text that Postgres cannot hold is refused by name", async () => {
    const { status, body } = await server.request("GET", `${EVENTS}?user_id=a%00b`);
    expect([status, body.message]).toEqual([400, expect.stringContaining("user_id")]);
  });
});

describe("with keys", async () => {
  const server = await startTestServer({ access: { require_keys: true } });

  test.each([
    { role: null, send: 401, read: 401 },
    { role: "ingest", send: 200, read: 403 },
    { role: "read", send: 403, read: 200 },
    { role: "admin", send: 200, read: 200 },
    { role: "platform", send: 200, read: 200 },
    { role: "auditor", send: 403, read: 200 },
  ])("role $role: $send for sending and $read for reading", async ({ role, send, read }) => {
    const key = role ? await server.key(role) : undefined;
    expect((await server.request("POST", "/v1/traces", exportRequest([]), key)).status).toBe(send);
    expect((await server.request("GET", EVENTS, undefined, key)).status).toBe(read);
  });

  test("a bound key forces its tenant, and only the platform and auditors see across tenants", async () => {
    await server.send([call("b")], await server.key("ingest", "a"));
    await server.send([call("b"), call()], await server.key("ingest"));
    const seenBy = async (role, tenant?) =>
      (await server.get(EVENTS, await server.key(role, tenant))).events.map((event) => event.tenant_id).sort();
    expect(await seenBy("read", "a")).toEqual(["a"]);
    expect(await seenBy("admin", "b")).toEqual(["b"]);
    expect(await seenBy("read")).toEqual(["default"]);
    expect(await seenBy("auditor")).toEqual(["a", "b", "default"]);
    expect(await seenBy("platform")).toEqual(["a", "b", "default"]);
  });

  test("a key is stored hashed, works as a Basic password, and can be revoked", async () => {
    const { db } = server.app;
    const { id, secret } = await createKey(db, { role: "read" }, "test");
    const stored = await db.query("select k::text from api_keys k union all select a::text from audit_log a");
    expect(JSON.stringify(stored.rows)).not.toContain(secret.slice(4));
    const headers = { authorization: `Basic ${btoa(`anything:${secret}`)}` };
    expect(await statusWith(server.url + EVENTS, headers)).toBe(200);
    await revokeKey(db, id, "test");
    await eventually(async () => expect(await statusWith(server.url + EVENTS, headers)).toBe(401));
  });

  test("with the database away, a key seen before still holds and any other must wait", async () => {
    const [seen, unseen] = [await server.key("read"), await server.key("read")];
    const away = Object.assign(new Error("away"), { code: "ECONNREFUSED" });
    const db = { query: vi.fn((text, values) => server.app.db.query(text, values)) };
    const authenticator = new Authenticator(db, true);
    await authenticator.authenticate(`Bearer ${seen}`);
    db.query.mockRejectedValue(away);
    await eventually(async () => {
      expect((await authenticator.authenticate(`Bearer ${seen}`)).role).toBe("read");
      expect(db.query).toHaveBeenCalledTimes(2);
    });
    await expect(authenticator.authenticate(`Bearer ${unseen}`)).rejects.toBe(away);
  });

  test("readiness needs no key", async () => expect(await server.get("/readyz")).toEqual({ status: "ready" }));
});

test("only loopback addresses go without keys", () => {
  const hosts = ["127.0.0.1", "127.9.9.9", "::1", "LOCALHOST", "0.0.0.0", "::", "192.0.2.1", "localhost.example"];
  expect(hosts.filter(isLoopback)).toEqual(hosts.slice(0, 4));
});
