import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { filesIn, lazyAssets } from "../../src/web/assets.ts";
import { temporaryDirectory } from "../support/cleanup.ts";
import { startTestServer, type TestServer } from "../support/server.ts";

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer({ access: { require_keys: true } });
});

test("the page needs no key, and may load only from its own server", async () => {
  const { status, headers, text } = await server.request("GET", "/");
  expect([status, headers.get("content-type")]).toEqual([200, "text/html; charset=utf-8"]);
  expect(text).toContain('data-keys="required"');
  const policy = headers.get("content-security-policy") ?? "";
  expect(policy).toContain("default-src 'none'");
  expect(new Set(policy.split("; ").flatMap((directive) => directive.split(" ").slice(1)))).toEqual(
    new Set(["'none'", "'self'", "'script'"]),
  );
});

test("every file that the page and its styles name is served", async () => {
  const inPage = [...(await server.get("/")).matchAll(/(?:href|src)="console\/(.+?)"/g)];
  const inStyles = [...(await server.get("/console/console.css")).matchAll(/url\("?(?:\.\/)?(.+?)"?\)/g)];
  const types = [];
  for (const [, name] of [...inPage, ...inStyles]) {
    types.push((await server.request("GET", `/console/${name}`)).headers.get("content-type")?.split(";")[0]);
  }
  expect(types).toEqual(["image/svg+xml", "text/css", "text/javascript", "font/woff2"]);
  expect(await server.get("/console/licences.txt")).toMatch(/MIT License.*SIL Open Font License/s);
});

test.each([
  { accepts: "gzip, br", encoding: "gzip" },
  { accepts: "gzip;q=0.5", encoding: "gzip" },
  { accepts: "gzip;q=0", encoding: null },
  { accepts: "identity", encoding: null },
])("a client that accepts $accepts gets the encoding $encoding", async ({ accepts, encoding }) => {
  const reply = await fetch(`${server.url}/console/console.js`, { headers: { "accept-encoding": accepts } });
  expect(reply.headers.get("content-encoding")).toBe(encoding);
  expect(await reply.text()).toContain("/costs/stream");
});

test("a file that has not changed is not sent again", async () => {
  const etag = (await server.request("GET", "/console/console.js")).headers.get("etag") ?? "";
  const again = await fetch(`${server.url}/console/console.js`, { headers: { "if-none-match": etag } });
  expect([again.status, await again.text()]).toEqual([304, ""]);
});

test.each(["nothing.js", "..%2F..%2Fpackage.json", "constructor"])("%s is not a file of the console", async (name) => {
  expect((await server.request("GET", `/console/${name}`)).status).toBe(404);
});

test("a console that is not built says so, and works once it is", async () => {
  const directory = temporaryDirectory();
  let path = join(directory, "missing");
  const warnings: string[] = [];
  const log = { info() {}, error() {}, warn: (text: string) => void warnings.push(text) };
  const assets = lazyAssets(log, () => filesIn(path));
  await expect(assets()).rejects.toMatchObject({ status: 503, message: expect.stringContaining("npm run build") });
  expect(warnings).toEqual([expect.stringContaining("ENOENT")]);
  path = directory;
  writeFileSync(join(directory, "console.js"), "built");
  expect(String((await assets()).get("console.js")?.bytes)).toBe("built");
});

test.each([
  { role: "read", tenant: "acme", sees: "acme" },
  { role: "admin", tenant: undefined, sees: "default" },
  { role: "platform", tenant: undefined, sees: null },
] as const)("whoami describes a $role key", async ({ role, tenant, sees }) => {
  const answer = await server.get("/api/v1/whoami", await server.key(role, tenant));
  expect(answer).toEqual({ actor: expect.any(String), role, tenant_id: sees });
});
