import { once } from "node:events";
import type { Command } from "commander";
import { type ConfigFlags, loadConfig } from "../app/config/load.ts";
import type { Config } from "../app/config/schema.ts";
import { type Server, startServer } from "../app/server.ts";
import { hasExpired } from "../platform/access/expiry.ts";
import { listKeys } from "../platform/access/keys.ts";

/** A database that hangs must not keep the process from ending. */
const SHUTDOWN_MS_MAX = 45_000;

export const withListenOptions = (command: Command): Command =>
  command
    .option("--host <address>", "address to listen on; any but loopback requires keys (default: 127.0.0.1)")
    .option("--http-port <port>", "port for OTLP/HTTP, the API, the console and /metrics (default: 4318)")
    .option("--grpc-port <port>", "port for OTLP/gRPC (default: 4317)")
    .option("--forward <url>", "pass spans on to this OTLP/HTTP backend, with their cost added");

async function greeting({ app, url }: Server): Promise<string> {
  const { config, authenticator } = app;
  const lines = [
    "Spanledger is ready.",
    "",
    `  Console    ${url}/`,
    `  OTLP/HTTP  ${url}/v1/traces`,
    `  OTLP/gRPC  ${new URL(url).hostname}:${app.ports.grpc}`,
    `  Data       ${config.database.url ? "your Postgres" : `embedded Postgres in ${config.data_dir}`}`,
    "",
    "In your app, set:",
    `  OTEL_EXPORTER_OTLP_ENDPOINT=${url}`,
  ];
  if (authenticator.keysRequired) {
    lines.push('  OTEL_EXPORTER_OTLP_HEADERS="Authorization=Bearer%20KEY"');
    const stored = await listKeys(app.db);
    const usable =
      config.access.keys.length > 0 || stored.some((key) => !key.revoked_at && !hasExpired(key.expires_at));
    if (!usable) lines.push("", 'Keys are required and there is none yet: run "spanledger keys create".');
  }
  return `${lines.join("\n")}\n`;
}

/** Serves until SIGINT, SIGTERM or SIGHUP, then drains. `whileServing` runs once the server is ready. */
export async function serve(config: Config, whileServing?: (server: Server) => Promise<void>): Promise<void> {
  // The handlers stay: Ctrl-C under npm delivers the signal twice, and the second must not cut the drain short.
  const interruption = new AbortController();
  const signalled = once(interruption.signal, "abort");
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interruption.abort());
  const server = await startServer(config, undefined, interruption.signal).catch((error: unknown) => {
    if (!interruption.signal.aborted) throw error;
  });
  if (!server) return;
  try {
    console.log(await greeting(server));
    await Promise.race([signalled, whileServing?.(server).then(() => signalled) ?? signalled]);
  } finally {
    setTimeout(() => process.exit(1), SHUTDOWN_MS_MAX).unref();
    await server.stop();
  }
}

export function addServeCommand(program: Command): void {
  withListenOptions(program.command("serve").description("receive spans, and serve the API and the console")).action(
    async (_options: unknown, command: Command) => serve(await loadConfig(command.optsWithGlobals<ConfigFlags>())),
  );
}
