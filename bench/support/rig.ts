import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type App, openApp } from "../../src/app/app.ts";
import { configSchema } from "../../src/app/config/schema.ts";
import { standardLog } from "../../src/platform/log.ts";
import { Database } from "../../src/platform/postgres/database.ts";
import { holdEmbeddedPostgres } from "../../src/platform/postgres/embedded.ts";
import { clientFor } from "../../test/support/client.ts";
import { CLI, launch } from "../../test/support/launch.ts";

export type BenchServer = ReturnType<typeof clientFor> & {
  readonly pid: number;
  /** The most that the process has had resident (on Linux), else what it has now. */
  peakMb(): number;
  stop(): Promise<unknown>;
};

/** One embedded Postgres with its default durability. All that is opened through it is closed at the end. */
export interface Rig {
  readonly directory: string;
  /** The URL of a new, empty database. */
  newDatabase(): Promise<string>;
  dropDatabase(databaseUrl: string): Promise<void>;
  connect(databaseUrl: string): Database;
  /** The app in this process, with nothing running in the background. */
  open(databaseUrl: string, settings?: object): Promise<App>;
  /** `spanledger serve` in a process of its own. With --profile it leaves a CPU profile. `command` is another release's. */
  serve(databaseUrl: string, settings?: object, command?: string, nodeFlags?: readonly string[]): Promise<BenchServer>;
}

function peakMb(pid: number): number {
  if (process.platform !== "linux") return Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)])) / 1000;
  return (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
}

/** With `keptDirectory` the databases outlive the run, and `newDatabase` gives those of an earlier run in their order. */
export async function withRig(work: (rig: Rig) => Promise<void>, keptDirectory?: string): Promise<void> {
  const directory = keptDirectory ?? mkdtempSync(join(tmpdir(), "spanledger-bench-"));
  const postgres = await holdEmbeddedPostgres(directory, standardLog);
  const closers: (() => Promise<unknown>)[] = [() => postgres.release()];
  const connect = (url: string): Database => {
    const db = new Database(url, 4);
    closers.push(() => db.close());
    return db;
  };
  const admin = connect(postgres.url);
  const settingsFor = (url: string, settings: object) => ({
    data_dir: directory,
    http_port: 0,
    grpc_port: 0,
    ...settings,
    database: { url },
  });
  let made = 0;
  let databases = 0;
  try {
    await work({
      directory,
      connect,
      async newDatabase() {
        const name = `bench_${++databases}`;
        const { rowCount } = await admin.query("select from pg_database where datname = $1", [name]);
        if (!rowCount) await admin.query(`create database ${name}`);
        return postgres.url.replace("/postgres?", `/${name}?`);
      },
      async dropDatabase(url) {
        await admin.query(`drop database ${new URL(url).pathname.slice(1)} with (force)`);
      },
      async open(url, settings = {}) {
        const app = await openApp(configSchema.parse(settingsFor(url, settings)));
        closers.push(() => app.close());
        return app;
      },
      async serve(url, settings = {}, command = CLI, nodeFlags = []) {
        const file = join(directory, `config-${++made}.json`);
        writeFileSync(file, JSON.stringify(settingsFor(url, settings)));
        const profile = process.argv.includes("--profile") ? ["--cpu-prof"] : [];
        const server = launch([...profile, ...nodeFlags, command, "serve", "--config", file]);
        server.child.stderr?.pipe(process.stderr);
        closers.push(() => server.stop());
        const pid = server.child.pid ?? 0;
        return { ...clientFor(await server.ready()), pid, peakMb: () => peakMb(pid), stop: () => server.stop() };
      },
    });
  } finally {
    for (const close of closers.reverse()) await close();
    if (!keptDirectory) rmSync(directory, { recursive: true, force: true });
  }
}
