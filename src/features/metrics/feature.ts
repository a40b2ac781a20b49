import type { IncomingHttpHeaders } from "node:http";
import { Gauge, Registry } from "prom-client";
import { z } from "zod";
import { route } from "../../platform/http/route.ts";
import type { Feature } from "../feature.ts";
import { Counters } from "./counters.ts";
import { registerJobMetrics } from "./health/jobs.ts";
import { Scraper, type ScraperDeps } from "./scrape.ts";

const SCRAPE_SECONDS_MAX = 25;

/** Prometheus says how long it will wait. */
function scrapeLimitMs(headers: IncomingHttpHeaders): number {
  const seconds = Number(headers["x-prometheus-scrape-timeout-seconds"]);
  return 1000 * (seconds > 0 ? Math.min(seconds, SCRAPE_SECONDS_MAX) : SCRAPE_SECONDS_MAX);
}

/** prom-client's default set would leave observers running after a server stops, and fails `promtool check metrics`. */
function registerProcessMetrics(registry: Registry): void {
  new Gauge({
    name: "process_resident_memory_bytes",
    help: "Memory that the process holds.",
    registers: [registry],
    collect() {
      this.set(process.memoryUsage.rss());
    },
  });
  new Gauge({
    name: "process_start_time_seconds",
    help: "When the process started, in seconds since 1970.",
    registers: [registry],
  }).set(Math.round(performance.timeOrigin / 1000));
}

export const metricsFeature = (deps: ScraperDeps): Feature => {
  const counters = new Counters(deps.db, deps.config);
  const scraper = new Scraper(deps, counters);
  registerProcessMetrics(deps.registry);
  registerJobMetrics(deps.registry, deps.log);
  return {
    projections: [counters],
    eraseUser: (tx, userId, tenantId) => counters.eraseUser(tx, userId, tenantId),
    async start() {
      await counters.adoptConfig();
      return async () => {};
    },
    routes: [
      route({
        method: "GET",
        path: "/metrics",
        summary: "The ledger's counters, the budgets and the receiver's health, in Prometheus's text format",
        role: "read",
        query: z.strictObject({ tenant_id: z.string().min(1).optional() }),
        produces: ["text/plain"],
        async handle({ caller, query, request, reply }) {
          const text = await scraper.scrape(caller, query.tenant_id, scrapeLimitMs(request.headers));
          reply.type(Registry.PROMETHEUS_CONTENT_TYPE);
          return text;
        },
      }),
    ],
  };
};
