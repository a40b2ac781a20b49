// Lets `npm start`, `npm test` and `npm pack` work on a fresh clone: it installs what the lockfile asks for, then builds.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const changedAt = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

// npm writes this file at the end of an install, moments before or after the lockfile itself.
const installedAt = changedAt("node_modules/.package-lock.json");
// As the `prepare` script it may be running inside an install, which it must not start again.
const outdated = !process.argv.includes("--prepare") && installedAt + 2000 < changedAt("package-lock.json");
if (outdated || !existsSync("node_modules/typescript")) {
  console.error("Installing dependencies…");
  // npm hands its own flags down to scripts, and those of `npm install --global` or `npm pack --dry-run` do not fit.
  const flags = "--prefix . --global=false --dry-run=false --include=dev --ignore-scripts --no-audit --no-fund";
  execSync(`npm ci ${flags}`, { stdio: ["ignore", 2, 2] });
}

await import("./build.mjs");
