import type { Queryable, Transaction } from "./database.ts";

/** A trace's calls and ancestry share a shard. Every other table is small, and stays on the coordinator. */
const DISTRIBUTED_TABLES = ["calls", "unbilled_spans", "amended_calls", "trace_parts"];

/** Citus has no snapshot across shards, so whoever needs one must hold the writers back instead. */
export async function isDistributed(db: Queryable): Promise<boolean> {
  return Boolean((await db.query("select from pg_extension where extname = 'citus'")).rowCount);
}

/** On Citus, spreads the large tables over the workers, with the rows that they already hold. */
export async function distribute(tx: Transaction): Promise<void> {
  if (!(await isDistributed(tx))) return;
  for (const table of DISTRIBUTED_TABLES) {
    const done = await tx.query("select from pg_dist_partition where logicalrelid = $1::regclass", [table]);
    if (done.rowCount) continue;
    const colocateWith = table === "calls" ? "default" : "calls";
    await tx.query("select create_distributed_table($1, 'trace_id', colocate_with => $2)", [table, colocateWith]);
  }
}

/**
 * Citus copies a view to the workers while it reads only distributed tables, and then refuses a new definition that
 * reads a table of the coordinator. Only the coordinator is ever queried, so the views can be its alone.
 */
export async function keepViewsLocal(tx: Transaction): Promise<void> {
  if (!(await isDistributed(tx))) return;
  await tx.query(
    `select citus_unmark_object_distributed('pg_class'::regclass, oid, 0, false) from pg_class
     where relnamespace = current_schema()::regnamespace and relkind = 'v' and relname like 'llm\\_%'`,
  );
}
