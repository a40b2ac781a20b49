import { Counter, Gauge, type Registry } from "prom-client";
import type { Log } from "../../../platform/log.ts";
import { watchJobs } from "../../../platform/repeat.ts";

/** The label is `job_name`, because `job` is Prometheus's own. Its value is the name that the log gives the job. */
export function registerJobMetrics(registry: Registry, log: Log): void {
  const shared = { labelNames: ["job_name"], registers: [registry] };
  const failures = new Counter({
    ...shared,
    name: "spanledger_job_failures_total",
    help: "Runs of a background job that failed.",
  });
  const lastSuccess = new Gauge({
    ...shared,
    name: "spanledger_job_last_success_timestamp_seconds",
    help: "When a background job last ran well on this replica, or until then when it was started.",
  });
  watchJobs(log, (job_name, event) => {
    // The count starts at 0, or increase() would miss the first failure.
    failures.inc({ job_name }, event === "failed" ? 1 : 0);
    if (event === "started" || event === "succeeded") lastSuccess.setToCurrentTime({ job_name });
    // A job that lasts only as long as an import must not look overdue afterwards.
    if (event === "stopped") lastSuccess.remove({ job_name });
  });
}
