import { lines } from "./panels.ts";
import { type Filter, promql, recorded } from "./queries.ts";

/** A panel that two dashboards share. */
export function errorsByType(filters: readonly Filter[]) {
  const [errors, calls] = ["call_errors:rate5m", "calls:live_rate5m"].map((name) => recorded(name, filters));
  return lines({
    title: "Error rate by type, live",
    description: "The share of the last five minutes' calls that failed in each way.",
    unit: "percentunit",
    source: promql({ "{{error_type}}": `sum by (error_type) (${errors}) / on () group_left () (sum(${calls}) > 0)` }),
  });
}
