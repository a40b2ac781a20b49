import { setImmediate as yieldToOthers } from "node:timers/promises";

/** A computation that may be long. It yields wherever it can be paused. */
export type Steps<Result> = Generator<void, Result, void>;

/** A request needs about ten turns of the event loop, and waits this long at each. */
const TURN_MS = 5;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets the rest of the process run every few milliseconds. */
export async function runSteps<Result>(steps: Steps<Result>, onPause?: () => void): Promise<Result> {
  for (let pauseAtMs = performance.now() + TURN_MS; ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() < pauseAtMs) continue;
    onPause?.();
    await yieldToOthers();
    pauseAtMs = performance.now() + TURN_MS;
  }
}
