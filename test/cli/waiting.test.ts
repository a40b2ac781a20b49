import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";
import { expect, test } from "vitest";
import { cleanUp } from "../support/cleanup.ts";
import { clientFor } from "../support/client.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { eventually } from "../support/eventually.ts";
import { CLI, freePort, launch } from "../support/launch.ts";
import { runCli } from "../support/process.ts";
import { chat, span } from "../support/spans.ts";

/** A database whose port is closed until `start` is called. */
async function absentDatabase() {
  const real = new URL(await freshDatabaseUrl());
  const url = Object.assign(new URL(real), { port: await freePort() });
  async function start() {
    const relay = createServer((client) => {
      pipeline(client, connect(Number(real.port), real.hostname), client, () => {});
    }).listen(Number(url.port), url.hostname);
    await once(relay, "listening");
    cleanUp(() => void relay.close());
  }
  return { url, start };
}

async function waitingServer(databaseUrl: URL) {
  const port = await freePort();
  const flags = ["--http-port", String(port), "--grpc-port", "0"];
  const server = launch([CLI, "serve", ...flags], { DATABASE_URL: databaseUrl.href });
  cleanUp(() => server.stop());
  const url = `http://127.0.0.1:${port}`;
  await eventually(async () => expect((await fetch(`${url}/healthz`)).status).toBe(200), 60_000);
  return { ...server, url };
}

test("a server whose Postgres is down is alive and not ready, tells exporters to retry, and starts when it can", async () => {
  const database = await absentDatabase();
  const server = await waitingServer(database.url);
  expect((await fetch(`${server.url}/readyz`)).status).toBe(503);
  const refused = await fetch(`${server.url}/v1/traces`, { method: "POST", body: new Uint8Array(3_000_000) });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "2"]);
  expect(server.output.stderr.match(/Cannot reach the Postgres at .* waits for it/g)).toHaveLength(1);
  expect(server.output.stderr).not.toContain("unset");

  await database.start();
  expect(await server.ready()).toBe(server.url);
  const client = clientFor(server.url);
  await client.send([span(chat("anthropic", "claude-haiku-4-5-20251001", 5399, 126))]);
  expect((await client.get("/api/v1/usage/summary")).total_cost_usd).toBe(0.006029);
});

test("a waiting server ends on SIGTERM, and a command does not wait", async () => {
  const { url } = await absentDatabase();
  expect(await (await waitingServer(url)).stop()).toBe(0);
  expect(await runCli(["report"], { DATABASE_URL: url.href })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Cannot reach the Postgres at .*ECONNREFUSED.*: start it, or check the address/),
  });
});
