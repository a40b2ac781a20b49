import { randomBytes, randomInt } from "node:crypto";
import { finished } from "node:stream/promises";
import pg from "pg";
import { from } from "pg-copy-streams";
import { PROJECTS, SESSIONS, USERS } from "./fill.ts";
import { elapsedMs } from "./measure.ts";

const ROWS_PER_COMMIT = 512;

// A plain usage row with the indexes that anyone would add. docs/performance.md lists it, as part of the method.
const TABLE = `
  create table copy_floor (
    trace_id bytea not null, span_id bytea not null, called_at timestamptz not null, tenant_id text not null,
    project_id text, user_id text, session_id text, provider text, model text,
    input_tokens bigint, output_tokens bigint, cache_read_tokens bigint, cost_usd numeric(24, 12), latency_ms integer,
    primary key (trace_id, span_id));
  create index on copy_floor (tenant_id, called_at);
  create index on copy_floor (user_id, called_at);
  create index on copy_floor (session_id)`;

function line(atMs: number): string {
  const ids = randomBytes(24).toString("hex");
  const owners = `default\tproject-${randomInt(PROJECTS)}\tuser-${randomInt(USERS)}\tsession-${randomInt(SESSIONS)}`;
  const usage = `openai\tgpt-4o-mini\t${randomInt(3000)}\t${randomInt(500)}\t0\t0.000${randomInt(100, 999)}\t900`;
  return `\\\\x${ids.slice(0, 32)}\t\\\\x${ids.slice(32)}\t${new Date(atMs).toISOString()}\t${owners}\t${usage}\n`;
}

/** Rows a second for COPY of ready-made rows on one connection, into an empty database. */
export async function copyFloor(databaseUrl: string, rows: number): Promise<number> {
  const startMs = Date.now();
  const commits = Array.from({ length: Math.ceil(rows / ROWS_PER_COMMIT) }, (_, commit) =>
    Buffer.from(
      Array.from({ length: ROWS_PER_COMMIT }, (_, n) => line(startMs + commit * ROWS_PER_COMMIT + n)).join(""),
    ),
  );
  const client = new pg.Client(databaseUrl);
  await client.connect();
  try {
    await client.query(TABLE);
    await client.query("checkpoint");
    const ms = await elapsedMs(async () => {
      for (const lines of commits) await finished(client.query(from("copy copy_floor from stdin")).end(lines));
    });
    await client.query("drop table copy_floor");
    return (commits.length * ROWS_PER_COMMIT * 1000) / ms;
  } finally {
    await client.end();
  }
}
