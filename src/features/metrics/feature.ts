import type { IncomingHttpHeaders } from "node:http";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { Registry } from "prom-client";
import { z } from "zod";
import { HOUR_MS } from "../../platform/calendar.ts";
import { route } from "../../platform/http/route.ts";
import { repeat, stopAll } from "../../platform/repeat.ts";
import type { Feature } from "../feature.ts";
import { Counters } from "./counters.ts";
import { registerJobMetrics } from "./health/jobs.ts";
import { registerEventLoopMetrics, registerPoolMetrics, registerProcessMetrics } from "./health/process.ts";
import { registerRequestMetrics } from "./health/requests.ts";
import { Scraper, type ScraperDeps } from "./scrape.ts";

const SCRAPE_SECONDS_MAX = 25;

const compress = promisify(gzip);

/** Prometheus says how long it will wait. */
function scrapeLimitMs(headers: IncomingHttpHeaders): number {
  const seconds = Number(headers["x-prometheus-scrape-timeout-seconds"]);
  return 1000 * (seconds > 0 ? Math.min(seconds, SCRAPE_SECONDS_MAX) : SCRAPE_SECONDS_MAX);
}

/** A weight of 0 refuses an encoding, and what is said of gzip itself outranks `*`. */
function acceptsGzip(headers: IncomingHttpHeaders): boolean {
  const offers = `${headers["accept-encoding"] ?? ""}`.toLowerCase().replace(/\s/g, "").split(",");
  const weightOf = (encoding: string): number | undefined => {
    const offer = offers.map((text) => text.split(";q=")).find(([name]) => name === encoding);
    return offer && Number(offer[1] ?? 1);
  };
  return (weightOf("gzip") ?? weightOf("*") ?? 0) > 0;
}

export const metricsFeature = (deps: ScraperDeps): Feature => {
  const { db, log, registry } = deps;
  const counters = new Counters(db, deps.config);
  const scraper = new Scraper(deps, counters);
  registerProcessMetrics(registry);
  registerPoolMetrics(registry, db);
  registerJobMetrics(registry, log);
  const watchEventLoop = registerEventLoopMetrics(registry);
  return {
    projections: [counters],
    eraseUser: (tx, userId, tenantId) => counters.eraseUser(tx, userId, tenantId),
    watchHttp: registerRequestMetrics(registry),
    async start() {
      await counters.adoptConfig();
      return stopAll([
        watchEventLoop(),
        repeat("Sweeping idle label sets", HOUR_MS, log, (signal) => counters.sweep(signal)),
      ]);
    },
    routes: [
      route({
        method: "GET",
        path: "/metrics",
        summary: "The ledger's counters, the budgets and the service's health, in Prometheus's text format",
        role: "read",
        query: z.strictObject({ tenant_id: z.string().min(1).optional() }),
        produces: ["text/plain"],
        async handle({ caller, query, request, reply }) {
          const text = await scraper.scrape(caller, query.tenant_id, scrapeLimitMs(request.headers));
          const packed = acceptsGzip(request.headers) ? await compress(text) : null;
          reply.type(Registry.PROMETHEUS_CONTENT_TYPE).header("vary", "accept-encoding");
          if (packed) reply.header("content-encoding", "gzip");
          return packed ?? text;
        },
      }),
    ],
  };
};
