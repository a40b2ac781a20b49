import { readFileSync } from "node:fs";
import { Counter, Gauge, Histogram, type Registry } from "prom-client";
import { packagePath } from "../../../platform/paths.ts";
import type { Database } from "../../../platform/postgres/database.ts";
import type { Stop } from "../../../platform/repeat.ts";

const PROBE_MS = 100;

/** prom-client's default set would leave observers running after a server stops, and fails `promtool check metrics`. */
export function registerProcessMetrics(registry: Registry): void {
  const registers = [registry];
  new Gauge({
    name: "process_resident_memory_bytes",
    help: "Memory that the process holds.",
    registers,
    collect() {
      this.set(process.memoryUsage.rss());
    },
  });
  new Gauge({
    name: "process_start_time_seconds",
    help: "When the process started, in seconds since 1970.",
    registers,
  }).set(Math.round(performance.timeOrigin / 1000));
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
  new Gauge({
    name: "spanledger_build_info",
    help: "Always 1. The labels give the versions of Spanledger and of Node.js.",
    labelNames: ["version", "node_version"],
    registers,
  }).set({ version, node_version: process.versions.node }, 1);
}

export function registerPoolMetrics(registry: Registry, db: Database): void {
  const registers = [registry];
  new Gauge({
    name: "spanledger_pool_connections",
    help: "This replica's connections to Postgres, by state.",
    labelNames: ["state"],
    registers,
    collect() {
      const { open, idle } = db.poolUse();
      this.set({ state: "busy" }, open - idle);
      this.set({ state: "idle" }, idle);
    },
  });
  new Gauge({
    name: "spanledger_pool_connections_max",
    help: "The most connections to Postgres that this replica opens.",
    registers,
  }).set(db.poolUse().max);
  new Gauge({
    name: "spanledger_pool_waiting",
    help: "Statements and transactions that wait for a connection.",
    registers,
    collect() {
      this.set(db.poolUse().waiting);
    },
  });
}

/**
 * Gives the function that starts measuring. Node's own monitor gives percentiles since it was last reset, which two
 * scrapers would take from each other, so a timer feeds a histogram instead.
 */
export function registerEventLoopMetrics(registry: Registry): () => Stop {
  const registers = [registry];
  const delay = new Histogram({
    name: "spanledger_event_loop_delay_seconds",
    help: "How late a timer ran, sampled ten times a second. Every request waits about as long.",
    buckets: [0.005, 0.025, 0.1, 0.25, 1, 5],
    registers,
  });
  new Counter({
    name: "spanledger_event_loop_busy_seconds_total",
    help: "Time in which the event loop was working. A rate near 1 means that the replica can take no more.",
    registers,
    collect() {
      this.reset();
      this.inc(performance.eventLoopUtilization().active / 1000);
    },
  });
  return () => {
    let lastMs = performance.now();
    const timer = setInterval(() => {
      const nowMs = performance.now();
      delay.observe(Math.max(0, nowMs - lastMs - PROBE_MS) / 1000);
      lastMs = nowMs;
    }, PROBE_MS).unref();
    return async () => clearInterval(timer);
  };
}
