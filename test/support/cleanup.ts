import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, onTestFinished } from "vitest";

const atFileEnd: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanup of atFileEnd.splice(0).reverse()) await cleanup();
});

/** Runs when the current test ends or, outside a test, when the file does. The last one added runs first. */
export function cleanUp(cleanup: () => unknown) {
  try {
    onTestFinished(async () => void (await cleanup()));
  } catch {
    atFileEnd.push(cleanup);
  }
}

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "spanledger-test-"));
  cleanUp(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
