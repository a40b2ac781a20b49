import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts", "instrumentation/test/**/*.test.ts"],
    exclude: ["test/stack/**", "**/node_modules/**"],
    globalSetup: ["test/support/global-setup.ts"],
    // Tests spend much of their time waiting for a database or a child process. Each worker needs ~25 connections.
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
