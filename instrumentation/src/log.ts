import { state } from "./state.ts";

const REPEAT_AFTER_MS = 60_000;
const TOPICS_MAX = 100;

export function warn(message: string): void {
  try {
    const { onWarning } = state.options;
    if (onWarning) onWarning(message);
    else console.warn(`spanledger: ${message}`);
  } catch {
    // A broken logger must not break a model call.
  }
}

/** Warns at most once a minute about one topic. */
export function warnSparingly(topic: string, message: string): void {
  const nowMs = Date.now();
  if (nowMs - (state.warnedAtMs.get(topic) ?? 0) < REPEAT_AFTER_MS) return;
  if (state.warnedAtMs.size >= TOPICS_MAX) state.warnedAtMs.clear();
  state.warnedAtMs.set(topic, nowMs);
  warn(message);
}

/** Names an error without its message, which may quote a prompt or a reply. */
export function errorType(error: unknown): string {
  if (typeof error !== "object" || error === null) return "_OTHER";
  const { name, code, cause } = error as { name?: unknown; code?: unknown; cause?: { code?: unknown } };
  if (name === "AbortError" || name === "TimeoutError") return name;
  // Node's fetch reports every network failure as a TypeError, and keeps the reason in its cause.
  const type = [cause?.code, code, name].find((text) => typeof text === "string" && text !== "");
  return (type as string | undefined) ?? "_OTHER";
}

/** Runs code of ours on the app's call path. A failure is logged and never reaches the app. */
export function safely<Result>(task: string, run: () => Result): Result | undefined {
  try {
    return run();
  } catch (error) {
    warnSparingly(task, `Could not ${task} (${errorType(error)}). The app is not affected.`);
    return undefined;
  }
}
