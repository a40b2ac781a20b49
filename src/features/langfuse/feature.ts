import type { Registry } from "prom-client";
import type { Log } from "../../platform/log.ts";
import { repeat, type Stop } from "../../platform/repeat.ts";
import type { Feature } from "../feature.ts";
import { countFailedImport } from "../imports/index.ts";
import type { LangfuseConfig } from "./config.ts";
import { connectionOf, missingSettings } from "./connection.ts";
import { rememberErasure } from "./erased-users.ts";
import { type ImporterDeps, LangfuseImporter } from "./importer.ts";
import { registerLangfuseMetrics } from "./metrics.ts";
import { langfuseRoutes } from "./routes.ts";

/** How often a replica asks the database whether a sync is due. */
const POLL_MS = 30_000;
const JOB = "The Langfuse sync";

interface LangfuseDeps extends ImporterDeps {
  readonly log: Log;
  readonly registry: Registry;
}

function startSchedule(config: LangfuseConfig, log: Log, importer: LangfuseImporter): Stop {
  const intervalMs = config.interval_minutes * 60_000;
  log.info(`Importing from Langfuse at ${config.host} every ${config.interval_minutes} minutes.`);
  let hasWaited = false;
  return repeat(JOB, Math.min(intervalMs, POLL_MS), log, async () => {
    // The first turn is passed over, so that a server that keeps restarting does not spend Langfuse's rate limit.
    const result = hasWaited ? await importer.syncIfDue(intervalMs) : null;
    hasWaited = true;
    if (result?.imported)
      log.info(`Calls imported from Langfuse: ${result.imported}.`, { job: JOB, calls: result.imported });
  });
}

export const langfuseFeature = (deps: LangfuseDeps): Feature => {
  const { langfuse } = deps.config;
  const connection = connectionOf(langfuse);
  const importer = new LangfuseImporter({ ...deps, onFailure: () => countFailedImport(deps.registry, "langfuse") });
  if (connection) registerLangfuseMetrics(deps.db, deps.registry, connection.source);
  return {
    routes: langfuseRoutes(deps.db, deps.log, langfuse, importer),
    eraseUser: rememberErasure,
    start() {
      if (!connection && (langfuse.public_key || langfuse.secret_key)) {
        deps.log.warn(`The Langfuse import is off: set ${missingSettings(langfuse).join(", ")} too.`);
      }
      const stop = connection && langfuse.interval_minutes > 0 ? startSchedule(langfuse, deps.log, importer) : null;
      return async () => {
        await stop?.();
        await importer.idle();
      };
    },
  };
};
