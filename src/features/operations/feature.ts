import { claimTurn } from "../../platform/jobs.ts";
import type { Log } from "../../platform/log.ts";
import { repeat, type Stop, stopAll } from "../../platform/repeat.ts";
import type { Feature } from "../feature.ts";
import { trimRepricingHistory } from "../prices/index.ts";
import { archiveOldCalls } from "./retention/archive.ts";
import type { ArchiveDeps } from "./retention/archive-file.ts";
import { trimAuditLog } from "./retention/audit-log.ts";

const RETENTION_INTERVAL_MS = 3_600_000;

type OperationsDeps = ArchiveDeps & { readonly log: Log };

function startArchiving(deps: OperationsDeps, days: number): Stop {
  return repeat("Archiving old calls", RETENTION_INTERVAL_MS, deps.log, async (signal) => {
    for (const { calls, file } of await archiveOldCalls(deps, days, signal)) {
      deps.log.info(`Archived ${calls} calls to ${file}.`);
    }
  });
}

function startTrimming({ db, log }: OperationsDeps, what: string, days: number, trim: typeof trimAuditLog): Stop {
  const name = `Trimming ${what}`;
  return repeat(name, RETENTION_INTERVAL_MS, log, async (signal) => {
    if (!(await claimTurn(db, name, RETENTION_INTERVAL_MS / 2))) return;
    const entries = await trim(db, days, signal);
    if (entries > 0) log.info(`Deleted ${entries} entries of ${what} that were over ${days} days old.`);
  });
}

export const operationsFeature = (deps: OperationsDeps): Feature => ({
  start() {
    const { calls_days, audit_days, repricing_history_days } = deps.config.retention;
    const stops: Stop[] = [];
    if (calls_days) stops.push(startArchiving(deps, calls_days));
    if (audit_days) stops.push(startTrimming(deps, "the audit log", audit_days, trimAuditLog));
    if (repricing_history_days) {
      stops.push(startTrimming(deps, "the re-pricing history", repricing_history_days, trimRepricingHistory));
    }
    return stopAll(stops);
  },
});
