import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test } from "vitest";
import { cleanUp, temporaryDirectory } from "../support/cleanup.ts";
import { eventually } from "../support/eventually.ts";
import { CLI, launch } from "../support/launch.ts";
import { isRunning, postmasterPid } from "../support/postgres-process.ts";
import { runCli } from "../support/process.ts";

test.each(["verify", "erase --user user-17", "reprice"])("%s refuses a directory with no ledger", async (line) => {
  const directory = temporaryDirectory();
  const { code, stderr } = await runCli(line.split(" "), {}, directory);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^There is no ledger in .*\.spanledger: /)]);
  expect(readdirSync(directory)).toEqual([]);
});

test("Ctrl-C in the middle of a command stops the Postgres that it started", async () => {
  const silent = createServer().listen(0, "127.0.0.1");
  cleanUp(() => void silent.close().closeAllConnections());
  await once(silent, "listening");
  const url = `http://127.0.0.1:${(silent.address() as AddressInfo).port}/`;
  const dataDir = temporaryDirectory();
  const command = launch([CLI, "prices", "update", "--from", url, "--data-dir", dataDir]);
  cleanUp(() => command.stop());
  await once(silent, "request");
  const postgres = postmasterPid(dataDir);

  expect(await command.stop("SIGINT")).toBe(130);
  await eventually(() => expect(isRunning(postgres)).toBe(false));
  expect(command.output.stderr).toBe(`Making a new ledger in ${dataDir}.\n`);
}, 60_000);
