import type { Command } from "commander";
import { type ConfigFlags, loadConfig } from "../app/config/load.ts";
import type { Server } from "../app/server.ts";
import { createDemoBooks } from "../features/demo/books.ts";
import {
  checkDemoLedger,
  createDemoBudgets,
  importDemoMappings,
  sendDemoHistory,
  sendDemoStory,
  sendDemoTrace,
} from "../features/demo/demo.ts";
import { createKey } from "../platform/access/keys.ts";
import { UserError } from "../platform/errors.ts";
import { repeat } from "../platform/repeat.ts";
import { serve, withListenOptions } from "./serve.ts";
import { commandActor } from "./with-app.ts";

const DATA_DIR = ".spanledger-demo";
const LIVE_INTERVAL_MS = 10_000;

async function fill({ app, url }: Server, live: boolean): Promise<void> {
  const { empty } = await checkDemoLedger(app.db);
  const { keysRequired } = app.authenticator;
  const key = keysRequired
    ? (await createKey(app.db, { role: "platform", name: "demo" }, commandActor())).secret
    : undefined;
  console.log("Sending a month of made-up traffic…");
  if (empty) await createDemoBudgets({ url, key });
  if (empty) await importDemoMappings({ url, key });
  await sendDemoHistory({ url, key });
  await sendDemoStory({ url, key }, app.db);
  const { currency, time_zone } = app.config.books;
  if (empty && currency === "USD") await createDemoBooks({ url, key }, time_zone);
  console.log(`The demo is ready: open ${url}/${key ? ` and sign in with ${key}` : ""}`);
  if (!live || app.stopping.aborted) return;
  const stop = repeat("Sending demo traffic", LIVE_INTERVAL_MS, app.log, () => sendDemoTrace({ url, key }));
  app.stopping.addEventListener("abort", stop);
}

export function addDemoCommands(program: Command): void {
  withListenOptions(program.command("demo").description(`serve a month of made-up traffic, kept in ${DATA_DIR}`))
    .option("--live", "go on sending a trace every ten seconds")
    .action(async (options: { live?: boolean }, command: Command) => {
      const flags = command.optsWithGlobals<ConfigFlags>();
      const config = await loadConfig({ ...flags, dataDir: flags.dataDir ?? DATA_DIR });
      if (config.tls) throw new UserError("demo_tls", "The demo sends to itself in plain HTTP: run it without tls.");
      await serve(config, (server) => fill(server, options.live ?? false));
    });
}
