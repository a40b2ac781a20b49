import { defineConfig } from "vitest/config";

// These tests need programs beyond Node: Prometheus, Alertmanager, the Collector, Chromium, PgBouncer, Python.
export default defineConfig({
  test: {
    include: ["test/stack/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 1_800_000,
  },
});
