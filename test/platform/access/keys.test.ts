import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Authenticator } from "../../../src/platform/access/authenticator.ts";
import { accessConfig } from "../../../src/platform/access/config.ts";
import { newExpirySchema } from "../../../src/platform/access/expiry.ts";
import { createKey } from "../../../src/platform/access/keys.ts";
import { weaknessOf } from "../../../src/platform/access/secrets.ts";
import { validate } from "../../../src/platform/validate.ts";
import { cleanUp, temporaryDirectory } from "../../support/cleanup.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer } from "../../support/server.ts";

const WHOAMI = "/api/v1/whoami";
const [ONE, TWO, THREE] = [1, 2, 3].map(() => randomBytes(24).toString("base64"));
const server = await startTestServer({ access: { require_keys: true } });
const replicaWith = (keys) => startTestServer({ access: { require_keys: true, keys } }, server.databaseUrl);

function fileOf(text: string) {
  const path = join(temporaryDirectory(), "file");
  writeFileSync(path, text);
  return path;
}

test("a key stops at its expiry, even while the database is away", async () => {
  const expiresAt = new Date(Date.now() + 3_600_000);
  const { secret } = await createKey(server.app.db, { role: "read", expiresAt }, "test");
  const db = { query: vi.fn((text, values) => server.app.db.query(text, values)) };
  const authenticator = new Authenticator(db, true);
  expect((await authenticator.authenticate(`Bearer ${secret}`)).role).toBe("read");
  db.query.mockRejectedValue(Object.assign(new Error("away"), { code: "ECONNREFUSED" }));
  const clock = vi.spyOn(Date, "now").mockReturnValue(expiresAt.getTime());
  cleanUp(async () => clock.mockRestore());
  await expect(authenticator.authenticate(`Bearer ${secret}`)).rejects.toMatchObject({
    status: 401,
    code: "key_expired",
    message: expect.stringContaining(expiresAt.toISOString()),
  });
});

test("an expiry is a last day, an instant or a lifetime", () => {
  const read = (text) => validate(newExpirySchema, text, "--expires");
  expect(read("2999-03-31").toISOString()).toBe("2999-04-01T00:00:00.000Z");
  expect(read("2999-03-31T18:00:00+02:00").toISOString()).toBe("2999-03-31T16:00:00.000Z");
  expect((read("90d").getTime() - Date.now()) / 86_400_000).toBeCloseTo(90, 2);
  expect(() => read("2020-01-01")).toThrow("is in the past");
  for (const text of ["90", "3m", "31/03/2999", "2999-02-30"]) expect(() => read(text)).toThrow("such as 90d");
});

test("declared keys work from a value or a file, are not stored, and end when they are taken out", async () => {
  const kept = { name: "prometheus", role: "auditor", secret: ONE };
  const before = await replicaWith([
    kept,
    { name: "portal", role: "read", tenant: 42, secret_file: fileOf(`\ufeff${TWO}\r\n`), expires: "2999-01-01" },
    { name: "old", role: "read", secret: THREE, expires: "2020-01-01" },
  ]);
  expect(await before.get(WHOAMI, ONE)).toMatchObject({
    actor: expect.stringMatching(/^prometheus /),
    tenant_id: null,
  });
  expect(await before.get(WHOAMI, TWO)).toMatchObject({ role: "read", tenant_id: "42" });
  expect((await before.request("GET", WHOAMI, undefined, THREE)).body.error).toBe("key_expired");
  expect(before.logs).toContain("The key old in access.keys has expired, and is refused.");

  const after = await replicaWith([kept]);
  expect((await after.request("GET", WHOAMI, undefined, TWO)).body.error).toBe("key_invalid");
  expect((await after.get(WHOAMI, ONE)).role).toBe("auditor");
  expect((await server.request("GET", WHOAMI, undefined, ONE)).status).toBe(401);
});

test.each([
  { secret: "", problem: "fewer than 32" },
  { secret: "hunter2", problem: "fewer than 32" },
  { secret: "ab".repeat(20), problem: "not random" },
  { secret: "k3Jq9xTz1Lw".repeat(3), problem: "not random" },
  { secret: "abcdefghijklmnopqrstuvwxyz0123456789", problem: "not random" },
  { secret: "please-CHANGE-ME-before-you-go-live", problem: "not random" },
  { secret: `${ONE} ${TWO}`, problem: "a space" },
])("the secret '$secret' is weak", ({ secret, problem }) => expect(weaknessOf(secret)).toContain(problem));

test("a server does not start with a secret that is weak, missing or another key's", async () => {
  const key = { name: "a", role: "read" };
  await expect(replicaWith([{ ...key, secret: "hunter2" }])).rejects.toThrow(/key a in access.keys has fewer/);
  await expect(replicaWith([{ ...key, secret_file: join(temporaryDirectory(), "none") }])).rejects.toThrow(
    "no such file",
  );
  await expect(replicaWith([{ ...key, secret: await server.key("platform") }])).rejects.toThrow("also that of");
  const twins = ["a", "b"].map((name) => ({ ...key, name, secret: ONE }));
  await expect(replicaWith(twins)).rejects.toThrow("also that of the key a");
});

test.each([
  { key: { role: "customer", secret: ONE }, problem: "sees one tenant: name it" },
  { key: { role: "auditor", tenant: "a", secret: ONE }, problem: "sees every tenant" },
  { key: { role: "read" }, problem: "either secret or secret_file" },
  { key: { role: "read", secret: ONE, expires: "90d" }, problem: "must be a date" },
])("the configuration says: $problem", ({ key, problem }) => {
  expect(() => validate(accessConfig, { keys: [{ name: "a", ...key }] }, "settings")).toThrow(problem);
});

test("the commands make a key that expires, and list it beside the declared ones", async () => {
  const keys = [{ name: "scraper", role: "auditor", secret_file: "not-read-by-commands", expires: "2020-01-01" }];
  const config = fileOf(JSON.stringify({ database: { url: server.databaseUrl }, access: { keys } }));
  const run = (...words) => runCli(["keys", ...words, "--config", config]);
  const made = await run("create", "--role", "customer", "--tenant", "acme", "--expires", "2999-03-31");
  expect(made.stderr).toContain("It expires at 2999-04-01T00:00:00.000Z.");
  const { stdout } = await run("list");
  expect(stdout).toMatch(/customer +acme .* 2999-04-01T00:00:00.000Z +active/);
  const [, id] = /^(config-\w+) +scraper +auditor .* expired$/m.exec(stdout);
  expect((await run("revoke", id)).stderr).toContain("take it out of access.keys");
});
