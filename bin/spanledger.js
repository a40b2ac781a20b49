#!/usr/bin/env node

// Node 24 lets its young generation grow to 192 MB under load, where Node 20 stops at 48. The cap can only be set
// at start, so the process replaces itself, keeping its id. A supervisor's IPC channel would not survive that.
const CAP = "--max-semi-space-size";
const chosen = [...process.execArgv, process.env.NODE_OPTIONS ?? ""].some((options) => options.includes(CAP));
if (!chosen && process.execve && process.platform !== "win32" && !process.channel) {
  process.execve(
    process.execPath,
    [process.execPath, `${CAP}=16`, ...process.execArgv, ...process.argv.slice(1)],
    process.env,
  );
}

await import("../dist/cli/main.js");
