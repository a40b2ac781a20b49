// Lets `npm start` and `npm test` work on a fresh clone: it installs what the lockfile asks for, then builds.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const changedAt = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

// npm writes this file at the end of an install, moments before or after the lockfile itself.
const installedAt = changedAt("node_modules/.package-lock.json");
if (installedAt + 2000 < changedAt("package-lock.json") || !existsSync("node_modules/typescript")) {
  console.error("Installing dependencies…");
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { stdio: ["ignore", 2, 2] });
}

await import("./build.mjs");
