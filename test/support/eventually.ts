import { vi } from "vitest";

/** Retries a check until it stops throwing, and gives its result. */
export const eventually = <Result>(check: () => Result | Promise<Result>, timeout = 30_000) =>
  vi.waitFor(check, { timeout, interval: 50 });
