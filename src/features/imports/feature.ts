import type { Registry } from "prom-client";
import type { Log } from "../../platform/log.ts";
import { repeat } from "../../platform/repeat.ts";
import type { Feature } from "../feature.ts";
import { registerImportFailures } from "./failures.ts";
import { importRoutes } from "./routes.ts";
import { finishUndoing, type UndoDeps } from "./undo.ts";

const POLL_MS = 30_000;

type ImportsDeps = UndoDeps & { readonly log: Log; readonly registry: Registry; readonly stopping: AbortSignal };

export const importsFeature = (deps: ImportsDeps): Feature => {
  registerImportFailures(deps.registry);
  return {
    routes: importRoutes(deps),
    start: () => repeat("Finishing an undo", POLL_MS, deps.log, (signal) => finishUndoing(deps, signal)),
  };
};
