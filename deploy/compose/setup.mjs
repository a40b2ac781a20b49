// Prepares what the other services of compose.yaml need. It runs at every start, and keeps the keys that exist.
import { execFileSync } from "node:child_process";
import { chownSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import pg from "pg";

/** Prometheus must see every tenant, and has nothing to change. */
const KEY_ROLES = { collector: "ingest", prometheus: "auditor", console: "platform" };
const COLLECTOR_USER_ID = 10001;

const [keysDir] = process.argv.slice(2);
const { DATABASE_URL, GRAFANA_DATABASE_PASSWORD, QUEUE_DIR } = process.env;
const inPackage = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

for (const [name, role] of Object.entries(KEY_ROLES)) {
  const file = join(keysDir, name);
  if (existsSync(file)) continue;
  const command = [inPackage("bin/spanledger.js"), "keys", "create", "--role", role, "--name", name];
  // Each image has a user of its own, so the files are readable by whoever mounts the volume.
  writeFileSync(file, execFileSync(process.execPath, command, { encoding: "utf8" }).trim(), { mode: 0o644 });
}

const database = new pg.Client(DATABASE_URL);
await database.connect();
await database.query(readFileSync(inPackage("grafana/sql/read-only-role.sql"), "utf8"));
await database.query(`alter role spanledger_grafana password ${pg.escapeLiteral(GRAFANA_DATABASE_PASSWORD)}`);
await database.end();

// Docker gives a new volume to root.
if (QUEUE_DIR) chownSync(QUEUE_DIR, COLLECTOR_USER_ID, COLLECTOR_USER_ID);

console.log('Set up. For the console\'s key, run "docker compose exec spanledger cat /keys/console".');
