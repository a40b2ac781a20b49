import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { RetryableError, UserError } from "../../platform/errors.ts";
import { type Connection, requireConnection } from "./connection.ts";
import { Lease } from "./lease.ts";
import type { ImportRequest } from "./plan.ts";
import { type ImportResult, type Progress, type RunDeps, runImport } from "./run.ts";

const POLL_MS = 250;

export interface ImporterDeps extends RunDeps {
  readonly stopping: AbortSignal;
  /** Called when a run fails, and not when it is stopped. */
  readonly onFailure?: () => void;
}

export interface StartOptions {
  /** How long to wait for a run that is in progress, here or on another replica. */
  readonly waitMs: number;
  readonly onWait?: () => void;
  readonly onProgress?: (progress: Progress) => void;
}

/** A run that holds the lease. It is wrapped so that awaiting the start does not await the end. */
export interface Started {
  readonly result: Promise<ImportResult>;
}

const interrupted = (): RetryableError =>
  new RetryableError("langfuse_interrupted", "The Langfuse import was stopped. Run it again to go on from there.");

/** Starts imports, one at a time across all replicas and commands, and records how each ended. */
export class LangfuseImporter {
  readonly #deps: ImporterDeps;
  readonly #inProgress = new Set<Promise<unknown>>();

  constructor(deps: ImporterDeps) {
    this.#deps = deps;
  }

  async start(request: ImportRequest, { waitMs, onWait, onProgress }: StartOptions): Promise<Started> {
    const connection = requireConnection(this.#deps.config.langfuse);
    const deadlineMs = Date.now() + waitMs;
    for (let attempt = 0; !this.#deps.stopping.aborted; attempt += 1) {
      const lease = await Lease.take(this.#deps.db, connection.source, request.kind);
      if (lease) return { result: this.#track(this.#run(connection, lease, request, onProgress)) };
      if (Date.now() >= deadlineMs) {
        throw new UserError("langfuse_busy", "A Langfuse import is running already. Try again when it has ended.", 409);
      }
      if (attempt === 0) onWait?.();
      await sleep(POLL_MS);
    }
    throw interrupted();
  }

  /** Syncs, unless a run is in progress or the last one began less than `intervalMs` ago. */
  async syncIfDue(intervalMs: number): Promise<ImportResult | null> {
    const connection = requireConnection(this.#deps.config.langfuse);
    const lease = await Lease.take(this.#deps.db, connection.source, "sync", intervalMs);
    return lease && this.#track(this.#run(connection, lease, { kind: "sync" }));
  }

  /** Resolves once this process's runs have let go of the lease. They stop when the app does. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.#inProgress);
  }

  #track(run: Promise<ImportResult>): Promise<ImportResult> {
    this.#inProgress.add(run);
    return run.finally(() => this.#inProgress.delete(run));
  }

  async #run(
    connection: Connection,
    lease: Lease,
    request: ImportRequest,
    onProgress?: StartOptions["onProgress"],
  ): Promise<ImportResult> {
    const { stopping } = this.#deps;
    // Aborted at the end in any case, so that one failed request takes the others in flight with it.
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    setMaxListeners(0, controller.signal);
    stopping.addEventListener("abort", abort);
    if (stopping.aborted) abort();
    try {
      const run = { connection, lease, request, signal: controller.signal, onProgress };
      const result = await lease.keep(() => runImport(this.#deps, run));
      const now = new Date();
      await lease.release({ finished_at: now, succeeded_at: now, progress: 1, consecutive_failures: 0 });
      return result;
    } catch (error) {
      const failure = {
        finished_at: new Date(),
        error: error instanceof UserError ? error.message : "The import failed in Spanledger. The log has the cause.",
        consecutive_failures: lease.state.consecutive_failures + 1,
        failures_total: lease.state.failures_total + 1,
      };
      // A run that was stopped is left unfinished, so the schedule takes it up at once. If the database is away,
      // the lease expires by itself.
      await lease.release(stopping.aborted ? {} : failure).catch(() => {});
      if (stopping.aborted) throw interrupted();
      this.#deps.onFailure?.();
      throw error;
    } finally {
      stopping.removeEventListener("abort", abort);
      abort();
    }
  }
}
