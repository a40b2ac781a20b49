import { userInfo } from "node:os";
import type { Command } from "commander";
import { type App, openApp } from "../app.ts";
import { type ConfigFlags, loadConfig } from "../config/load.ts";

/** Runs a one-off command against the ledger, whether or not a server is running on it. */
export async function withApp<Result>(command: Command, work: (app: App) => Promise<Result>): Promise<Result> {
  const app = await openApp(await loadConfig(command.optsWithGlobals<ConfigFlags>()));
  try {
    return await work(app);
  } finally {
    await app.close();
  }
}

/** Who the audit log names for a command. */
export function commandActor(): string {
  try {
    return `cli:${userInfo().username}`;
  } catch {
    // A container may run under a user id that has no name.
    return "cli";
  }
}
