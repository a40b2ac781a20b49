import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { cleanUp, temporaryDirectory } from "../support/cleanup.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { eventually } from "../support/eventually.ts";
import { isRunning, postmasterPid } from "../support/postgres-process.ts";
import { freePort, runCli, spawnServer } from "../support/process.ts";
import { chat, span } from "../support/spans.ts";

const haiku = () => span(chat("anthropic", "claude-haiku-4-5-20251001", 5399, 126));

test("a server shares its embedded Postgres with commands, keeps its data and leaves no orphan", async () => {
  // A private parent, as under /root, which the postgres account cannot enter.
  const parent = temporaryDirectory();
  chmodSync(parent, 0o700);
  const dataDir = join(parent, "my data");
  const server = await spawnServer(["--data-dir", dataDir]);
  await server.send([haiku()]);
  const postgres = postmasterPid(dataDir);

  const created = await runCli(["keys", "create", "--data-dir", dataDir, "--role", "read", "--name", "finance"]);
  const key = created.stdout.trim();
  expect((await server.request("GET", "/api/v1/usage/summary", undefined, key)).text).toContain(
    '"total_cost_usd":0.006029',
  );
  expect(await server.stop()).toBe(0);
  await eventually(() => expect(isRunning(postgres)).toBe(false));

  const listed = await runCli(["keys", "list", "--data-dir", dataDir]);
  expect(listed.stdout).toMatch(/finance +read/);
  expect(listed.stdout).not.toContain(key);
  expect(() => postmasterPid(dataDir)).toThrow("ENOENT");
}, 120_000);

test("kill -9 of the server and of Postgres loses no acknowledged call and repeats none", async () => {
  const dataDir = temporaryDirectory();
  const flags = ["--data-dir", dataDir, "--http-port", String(await freePort())];
  let server = await spawnServer(flags);
  const acknowledged: string[] = [];
  let sending = true;
  cleanUp(() => {
    sending = false;
  });
  const exporter = async () => {
    while (sending) {
      const batch = Array.from({ length: 10 }, haiku);
      while (!(await server.send(batch).catch(() => null))) await sleep(50);
      acknowledged.push(...batch.map((one) => one.spanId));
    }
  };
  const exporters = Promise.all([exporter(), exporter(), exporter()]);
  const progress = async () => {
    const goal = acknowledged.length + 200;
    await eventually(() => expect(acknowledged.length).toBeGreaterThan(goal), 60_000);
  };

  for (const victims of [["server"], ["postgres"], ["server", "postgres"]]) {
    await progress();
    const postgres = postmasterPid(dataDir);
    if (victims.includes("server")) await server.stop("SIGKILL");
    if (victims.includes("postgres")) process.kill(postgres, "SIGKILL");
    if (victims.includes("server")) server = await spawnServer(flags);
  }
  await progress();
  sending = false;
  await exporters;

  const stored: string[] = [];
  for (let page = 1; stored.length === (page - 1) * 100; page += 1) {
    const { events } = await server.get(`/api/v1/usage/events?limit=100&page=${page}`);
    stored.push(...events.map((event) => event.span_id));
  }
  expect(stored.sort()).toEqual(acknowledged.sort());
  expect((await server.get("/api/v1/usage/summary")).total_tokens).toBe(acknowledged.length * 5525);
  const postgres = postmasterPid(dataDir);
  expect(await server.stop()).toBe(0);
  await eventually(() => expect(isRunning(postgres)).toBe(false));
}, 240_000);

async function expectOneSentence(flags: string[], env: Record<string, string>, sentence: RegExp) {
  const { code, stderr } = await runCli(["serve", "--http-port", "0", "--grpc-port", "0", ...flags], env);
  expect({ code, lines: stderr.trimEnd().split("\n") }).toEqual({ code: 1, lines: [expect.stringMatching(sentence)] });
}

test.each(["--http-port", "--grpc-port"])("a %s in use gets one sentence", async (flag) => {
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  cleanUp(() => squatter.close());
  const { port } = squatter.address();
  const sentence = new RegExp(`^Port ${port} on 127.0.0.1 is in use: .* ${flag}\\.$`);
  await expectOneSentence([flag, String(port)], { DATABASE_URL: await freshDatabaseUrl() }, sentence);
});

test("a wrong DATABASE_URL gets one sentence, without the password or advice to unset it", async () => {
  const url = Object.assign(new URL(await freshDatabaseUrl()), { username: "nobody_here", password: "hunter2" });
  const sentence = new RegExp(
    `^Cannot use the Postgres at ${url.host}/\\w+ \\((?!.*hunter2).*correct DATABASE_URL\\.$`,
  );
  await expectOneSentence([], { DATABASE_URL: url.href }, sentence);
  await expectOneSentence([], { DATABASE_URL: "localhost/books" }, /^DATABASE_URL must look like postgres:/);
});

test("a wrong configuration key gets one sentence", async () => {
  const file = join(temporaryDirectory(), "config.yaml");
  writeFileSync(file, "htp_port: 1\n");
  await expectOneSentence(["--config", file], {}, /"htp_port": not known; the choices are .*http_port/);
});
