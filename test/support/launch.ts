import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { packagePath } from "../../src/core/paths.ts";

/** The arguments that make Node run the CLI from its source. */
export const CLI_FROM_SOURCE = ["--import", new URL("tsx.mjs", import.meta.url).href, packagePath("src/cli/main.ts")];

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Starts Node, and collects what it prints. The child sees no DATABASE_URL but the one in `env`. */
export function launch(args: readonly string[], env: Record<string, string> = {}, cwd?: string) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, DATABASE_URL: "", ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const exited = once(child, "close").then(([code]) => code as number | null);
  return {
    child: child as ChildProcess,
    output,
    exited,
    /** Sends the signal, and gives the exit code. */
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
    /** Waits for a server's greeting, and gives its URL. */
    ready: () =>
      new Promise<string>((resolve, reject) => {
        const check = () => {
          const url = /OTEL_EXPORTER_OTLP_ENDPOINT=(\S+)\n/.exec(output.stdout)?.[1];
          if (url) resolve(url);
        };
        check();
        child.stdout.on("data", check);
        exited.then(() => reject(new Error(`The server ended before it was ready: ${output.stderr}`)));
      }),
  };
}
