import type { FastifyInstance } from "fastify";
import { Counter, Histogram, type Registry } from "prom-client";

/** Stands for the method and the path of a request that matches no route, since anyone can make up more of them. */
const UNMATCHED = "unmatched";

/** Gives the function that hooks into the HTTP server. A route is labelled by its pattern, never by what fills it. */
export function registerRequestMetrics(registry: Registry): (server: FastifyInstance) => void {
  const registers = [registry];
  const duration = new Histogram({
    name: "spanledger_http_request_duration_seconds",
    help: "Time from the start of an HTTP request to the end of its answer.",
    labelNames: ["method", "route"],
    buckets: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60],
    registers,
  });
  const answers = new Counter({
    name: "spanledger_http_requests_total",
    help: "HTTP requests that were answered, by the class of their status.",
    labelNames: ["method", "route", "code"],
    registers,
  });
  const seen = new Set<string>();
  return (server) =>
    void server.addHook("onResponse", (request, reply, done) => {
      const pattern = request.routeOptions.url;
      const method = pattern ? request.method : UNMATCHED;
      const route = pattern?.replace(/:(\w+)/g, "{$1}") ?? UNMATCHED;
      // Failures start at 0, or increase() would miss a route's first.
      if (!seen.has(method + route)) answers.inc({ method, route, code: "5xx" }, 0);
      seen.add(method + route);
      duration.observe({ method, route }, reply.elapsedTime / 1000);
      answers.inc({ method, route, code: `${Math.floor(reply.statusCode / 100)}xx` });
      done();
    });
}
