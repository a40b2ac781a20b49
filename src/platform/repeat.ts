import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, errorMessage } from "./errors.ts";
import type { Log } from "./log.ts";

export type Stop = () => Promise<void>;

/** What `work` gives when it was not this replica's turn. That is no success, and does not end a failure. */
export const NOT_ITS_TURN = Symbol("not its turn");

export type JobEvent = "started" | "succeeded" | "failed" | "stopped";
type JobWatcher = (name: string, event: JobEvent) => void;

/** Each app has one log, which every job is handed, so the log tells apart the jobs of two apps in one process. */
const watchers = new WeakMap<Log, JobWatcher>();

/** Tells `watcher` how the jobs that write to this log fare. */
export const watchJobs = (log: Log, watcher: JobWatcher): void => void watchers.set(log, watcher);

/**
 * Runs `work` now, and again `intervalMs` after each run ends, until stopped. A failure is a warning when it first
 * appears and a debug line while it lasts. Stopping aborts the signal and waits for the run in progress.
 */
export function repeat(
  name: string,
  intervalMs: number | (() => number),
  log: Log,
  work: (signal: AbortSignal) => Promise<unknown>,
): Stop {
  const controller = new AbortController();
  const { signal } = controller;
  const report = (event: JobEvent): void => watchers.get(log)?.(name, event);
  report("started");
  const loop = (async () => {
    let lastFailure: string | null = null;
    while (!signal.aborted) {
      try {
        if ((await work(signal)) !== NOT_ITS_TURN) {
          lastFailure = null;
          report("succeeded");
        }
      } catch (error) {
        const failure = errorMessage(error);
        const level = failure === lastFailure ? "debug" : "warn";
        const fields = { job: name, code: errorCode(error) };
        if (signal.aborted) break;
        log[level](`${name} failed and will be retried: ${failure}`, fields);
        report("failed");
        lastFailure = failure;
      }
      await sleep(typeof intervalMs === "number" ? intervalMs : intervalMs(), undefined, { signal }).catch(() => {});
    }
    report("stopped");
  })();
  return () => {
    controller.abort();
    return loop;
  };
}

/** Joins several stops into one, which runs them side by side. */
export const stopAll =
  (stops: readonly Stop[]): Stop =>
  async () =>
    void (await Promise.all(stops.map((stop) => stop())));
