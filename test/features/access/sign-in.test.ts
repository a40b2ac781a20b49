import { describe, expect, test } from "vitest";
import { groupsIn, nameIn } from "../../../src/features/access/claims.ts";
import { accessConfig } from "../../../src/platform/access/config.ts";
import { grantsOf } from "../../../src/platform/access/grants.ts";
import { validate } from "../../../src/platform/validate.ts";
import { eventually } from "../../support/eventually.ts";
import { CLIENT, startProvider } from "../../support/identity-provider.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { tablesHolding } from "../../support/stored-text.ts";

// As behind a proxy that ends TLS and serves the console under a path. Nothing is ever sent to this address.
const ORIGIN = "https://books.example";
const PUBLIC_URL = `${ORIGIN}/llm`;
const GROUPS = [
  { group: "acme-admins", role: "admin", tenant: "acme" },
  { group: "beta-readers", role: "read", tenant: "beta" },
  { group: "finance", role: "auditor" },
];
const ACCOUNTS = {
  analyst: { email: "analyst@example.com", groups: ["everyone", "finance"] },
  lead: { email: "lead@example.com", groups: ["beta-readers", "acme-admins"] },
  visitor: { email: "<b>visitor</b>@example.com", groups: ["everyone"] },
  groupless: { email: "groupless@example.com" },
};

const provider = await startProvider(PUBLIC_URL, ACCOUNTS);
const oidc = { ...CLIENT, issuer: provider.issuer, public_url: PUBLIC_URL, groups: GROUPS };
const server = await startTestServer({ access: { oidc } });
const replica = await startTestServer({ access: { oidc } }, server.databaseUrl);

/** Keeps cookies as a browser does, and plays the proxy. It follows no redirect by itself. */
function visitor(behind = server) {
  const jars = { console: new Map<string, string>(), provider: new Map<string, string>() };
  async function visit(address: string, init: RequestInit = {}, through = behind) {
    const url = address.startsWith("/") ? through.url + address : address.replace(PUBLIC_URL, through.url);
    expect(new URL(url).hostname).toBe("127.0.0.1");
    const jar = url.startsWith(`${through.url}/`) ? jars.console : jars.provider;
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const reply = await fetch(url, { ...init, redirect: "manual", headers: { cookie, ...init.headers } });
    const cookies = reply.headers.getSetCookie();
    for (const [, name, value] of cookies.map((line) => /^(.*?)=(.*?);/.exec(line))) {
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    const location = reply.headers.get("location");
    const text = await reply.text();
    return { status: reply.status, headers: reply.headers, text, cookies, to: location && new URL(location, url).href };
  }
  /** Goes as far as the address that the provider sends the browser back to. */
  async function callback(account: string, start = "/auth/sign-in", change = (url: string) => url) {
    const form = (await visit(change((await visit(start)).to))).to;
    return (await visit((await visit(form, { method: "POST", body: `account=${account}` })).to)).to;
  }
  const signIn = async (account: string, start?: string) => visit(await callback(account, start));
  const whoami = async (headers = {}, through = behind) =>
    JSON.parse((await visit("/api/v1/whoami", { headers }, through)).text);
  return { jar: jars.console, visit, callback, signIn, whoami };
}

test("a sign-in may end on another replica, and gives a session that all of them know and none stores", async () => {
  const analyst = visitor();
  const done = await analyst.visit(await analyst.callback("analyst", "/auth/sign-in?place=view%3Dcalls"), {}, replica);
  expect([done.status, done.to]).toEqual([303, `${PUBLIC_URL}/?view=calls`]);
  expect(done.cookies.at(-1)).toMatch(/^__Host-.*; Max-Age=28800; Path=\/; HttpOnly; SameSite=Lax; Secure$/);
  const asked = provider.state.requests.findLast(({ pathname }) => pathname === "/auth").searchParams;
  expect([asked.get("code_challenge_method"), asked.has("state"), asked.has("nonce")]).toEqual(["S256", true, true]);
  for (const one of [server, replica]) {
    expect(await analyst.whoami({}, one)).toMatchObject({
      actor: "analyst@example.com (sso:analyst)",
      role: "auditor",
    });
  }
  expect((await analyst.visit("/api/v1/usage/summary")).headers.get("cache-control")).toBe("no-store");
  const [[, secret], ...others] = analyst.jar;
  expect(others).toEqual([]);
  expect(await tablesHolding(server.app.db, secret)).toEqual([]);
});

test.each(["https://elsewhere.example/", "//elsewhere.example", "/../..\\x", "a=1\r\nx: y#z", "x".repeat(5_000)])(
  "the way back stays on the console (%#)",
  async (place) => {
    const { to } = await visitor().signIn("analyst", `/auth/sign-in?${new URLSearchParams({ place })}`);
    expect(to.split("?")[0]).toBe(`${PUBLIC_URL}/`);
  },
);

test("an answer is taken only once, from the browser that asked, and with its nonce", async () => {
  const [asker, other] = [visitor(), visitor()];
  const callback = await asker.callback("analyst");
  await other.visit("/auth/sign-in");
  expect(await other.visit(callback)).toMatchObject({ status: 400, text: expect.stringContaining("another browser") });
  const pending = [...asker.jar];
  expect((await asker.visit(callback)).status).toBe(303);
  for (const [name, value] of pending) other.jar.set(name, value);
  expect((await other.visit(callback)).text).toContain("invalid_grant");
  const changed = await other.callback("analyst", undefined, (url) => url.replace("nonce=", "nonce=x"));
  expect((await other.visit(changed)).text).toContain("nonce");
  expect((await other.whoami()).error).toBe("key_required");
});

test("abandoned sign-ins do not pile up", async () => {
  const restless = visitor();
  for (let count = 0; count < 6; count += 1) await restless.visit("/auth/sign-in");
  expect(restless.jar.size).toBe(3);
  expect((await restless.signIn("analyst")).status).toBe(303);
});

test.each([
  { account: "visitor", says: "&#60;b&#62;visitor&#60;/b&#62;@example.com, but none of your groups has a role" },
  { account: "groupless", says: "it sent no claim &#34;groups&#34;" },
])("$account is told why there is no access", async ({ account, says }) => {
  const person = visitor();
  expect(await person.signIn(account)).toMatchObject({ status: 403, text: expect.stringContaining(says) });
  expect(person.jar.size).toBe(0);
});

describe("a person in two groups", async () => {
  const lead = visitor();
  await lead.signIn("lead");
  const addBudget = (headers) =>
    lead.visit("/costs/budgets", {
      method: "POST",
      body: JSON.stringify({ name: "Team", limit_usd: 5 }),
      headers: { "content-type": "application/json", ...headers },
    });

  test("acts under one role at a time, and the audit log names them", async () => {
    expect(await lead.whoami()).toMatchObject({ role: "admin", tenant_id: "acme" });
    expect(await lead.whoami({ "spanledger-as": "read:beta" })).toMatchObject({ role: "read", tenant_id: "beta" });
    expect((await lead.whoami({ "spanledger-as": "admin:beta" })).error).toBe("session_ended");
    expect((await addBudget({ origin: ORIGIN, "spanledger-as": "read:beta" })).status).toBe(403);
    expect((await addBudget({ origin: ORIGIN })).status).toBe(201);
    const { entries } = await server.get("/api/v1/audit?action=budget.", await server.key("auditor"));
    expect(entries).toMatchObject([{ actor: "lead@example.com (sso:lead)", tenant_id: "acme" }]);
  });

  test.each([
    {},
    { origin: "null" },
    { origin: "https://other.books.example" },
    { origin: "http://books.example" },
    { origin: ORIGIN, "sec-fetch-site": "same-site" },
  ])("changes nothing with the headers %j", async (headers) => {
    expect((await addBudget(headers)).text).toContain("cross_site");
    expect((await lead.visit("/auth/sign-out", { method: "POST", headers })).status).toBe(403);
  });

  test("gives way to a key, but not to a proxy's own credentials", async () => {
    expect((await lead.whoami({ authorization: `Bearer ${await server.key("platform")}` })).role).toBe("platform");
    expect((await lead.whoami({ authorization: "Bearer slk_0" })).error).toBe("key_invalid");
    expect((await lead.whoami({ authorization: `Basic ${btoa("proxy:word")}` })).role).toBe("admin");
  });

  test("loses a role when the configuration does", async () => {
    const later = await startTestServer({ access: { oidc: { ...oidc, groups: GROUPS.slice(1) } } }, server.databaseUrl);
    expect(await lead.whoami({}, later)).toMatchObject({ role: "read", tenant_id: "beta" });
  });

  test("can be signed out by a command", async () => {
    const { stdout } = await runCli(["sign-ins", "end", "Lead@example.com"], { DATABASE_URL: server.databaseUrl });
    expect(stdout).toContain("Ended 1 session");
    expect((await lead.whoami()).error).toBe("session_ended");
  });
});

test("signing out ends the session on every replica, whoever kept the cookie", async () => {
  const [analyst, copy] = [visitor(), visitor(replica)];
  await analyst.signIn("analyst");
  for (const [name, value] of analyst.jar) copy.jar.set(name, value);
  expect((await copy.whoami()).role).toBe("auditor");
  expect((await analyst.visit("/auth/sign-out", { method: "POST", headers: { origin: ORIGIN } })).status).toBe(204);
  expect([analyst.jar.size, (await copy.whoami()).error]).toEqual([0, "session_ended"]);
});

test("a session that has run out is refused, and deleted", async () => {
  const analyst = visitor();
  await analyst.signIn("analyst");
  await server.app.db.query("update console_sessions set expires_at = now()");
  expect((await analyst.whoami()).error).toBe("session_ended");
  await startTestServer({}, server.databaseUrl);
  await eventually(async () => expect((await server.app.db.query("select from console_sessions")).rowCount).toBe(0));
});

test("a provider that is down at the start stops neither ingest nor a later sign-in", async () => {
  provider.state.isDown = true;
  const late = await startTestServer({ access: { oidc } }, server.databaseUrl);
  await late.send([span(chat("openai", "gpt-4o-mini", 10, 2))], await late.key("ingest"));
  expect(await visitor(late).visit("/auth/sign-in")).toMatchObject({
    status: 503,
    text: expect.stringContaining("cannot be used just now"),
  });
  expect(late.logs.join()).toContain("Each sign-in tries it again");
  provider.state.isDown = false;
  expect((await visitor(late).signIn("analyst")).status).toBe(303);
});

test("a wrong client secret is named, and never shown", async () => {
  const wrong = await startTestServer(
    { access: { oidc: { ...oidc, client_secret: "not-this-one" } } },
    server.databaseUrl,
  );
  const { text } = await visitor(wrong).signIn("analyst");
  expect(text).toMatch(/invalid_client|id and secret/);
  expect(text + wrong.logs.join()).not.toContain("not-this-one");
});

test("groups can be nested in the ID token, and the secret can go in a header", async () => {
  const accounts = { analyst: { name: "Analyst", realm_access: { roles: ["finance"] } } };
  const other = await startProvider(PUBLIC_URL, accounts, {
    conformIdTokenClaims: false,
    clientAuthMethods: ["client_secret_basic"],
  });
  const settings = { ...oidc, issuer: other.issuer, groups_claim: "realm_access.roles" };
  const analyst = visitor(await startTestServer({ access: { oidc: settings } }, server.databaseUrl));
  await analyst.signIn("analyst");
  expect((await analyst.whoami()).actor).toBe("Analyst (sso:analyst)");
  expect(other.state.requests.map(({ pathname }) => pathname)).not.toContain("/me");
  // A session holds only for the provider that it came from.
  expect((await analyst.whoami({}, server)).error).toBe("session_ended");
});

test("claims are read as providers write them", () => {
  expect(groupsIn({ "https://example.com/groups": "a" }, "https://example.com/groups")).toEqual(["a"]);
  expect(groupsIn({ groups: [7, "b", {}] }, "groups")).toEqual(["7", "b"]);
  expect(groupsIn({}, "constructor")).toBeNull();
  expect(nameIn({ email: "a@example.com", email_verified: false, preferred_username: "b\0" })).toBe("b\ufffd");
});

test("a role that another includes is not offered", () => {
  const config = [
    ...GROUPS,
    { group: "acme-readers", role: "read", tenant: "acme" },
    { group: "ops", role: "platform" },
  ];
  const offered = (...groups) => grantsOf(config, groups).map(({ id }) => id);
  expect(offered("acme-readers", "acme-admins")).toEqual(["admin:acme"]);
  expect(offered("acme-admins", "beta-readers", "finance")).toEqual(["auditor:", "admin:acme"]);
  expect(offered("finance", "ops", "acme-admins")).toEqual(["platform:"]);
});

test.each([
  { change: { issuer: "http://login.example" }, problem: "issuer: must be an https address" },
  { change: { public_url: "books.example" }, problem: "public_url: must be an https address" },
  { change: { client_secret: undefined }, problem: "either client_secret or client_secret_file" },
  { change: { groups: [] }, problem: "at least one group" },
  { change: { groups: [{ group: "a", role: "customer" }] }, problem: "sees one tenant" },
])("the configuration says: $problem", ({ change, problem }) => {
  expect(() => validate(accessConfig, { oidc: { ...oidc, ...change } }, "settings")).toThrow(problem);
});
