import { Counter, type Registry } from "prom-client";

const NAME = "spanledger_imports_failed_total";

/** The imports that run on a schedule or for a long time. Whoever sends any other gets its error at once. */
const KINDS = ["langfuse", "bill", "history"] as const;

/** Each kind starts at 0, or `increase()` would miss its first failure. */
export function registerImportFailures(registry: Registry): void {
  const help = "Syncs with Langfuse, pulls of a bill and imports of history that failed on this replica.";
  const counter = new Counter({ name: NAME, help, labelNames: ["kind"], registers: [registry] });
  for (const kind of KINDS) counter.inc({ kind }, 0);
}

export function countFailedImport(registry: Registry, kind: (typeof KINDS)[number]): void {
  const counter = registry.getSingleMetric(NAME);
  if (counter instanceof Counter) counter.inc({ kind });
}
