import { errorCode, UserError } from "../errors.ts";
import type { Log } from "../log.ts";
import { type RetryPolicy, retry } from "../retry.ts";
import { distribute, keepViewsLocal } from "./citus.ts";
import { type Database, isDeadlock, lockKey, type Queryable, type Transaction } from "./database.ts";
import { type Definitions, type Migration, readDefinitions, readMigrations } from "./schema-files.ts";
import { statementsOf } from "./statements.ts";

/** Waits for the writes and the fold in flight on every replica, and holds new ones back until the transaction ends. */
export const HOLD_ALL_CHANGES = ["writers", "fold"]
  .map((lock) => `select pg_advisory_xact_lock(${lockKey(lock)})`)
  .join("; ");

interface AppliedMigration {
  readonly name: string;
  /** A database of the first release has no such column. */
  readonly older_code_survives?: boolean;
}

async function readApplied(db: Queryable): Promise<AppliedMigration[]> {
  return (await db.query<AppliedMigration>('select * from schema_migrations order by name collate "C"')).rows;
}

export const appliedMigrations = async (db: Queryable): Promise<string[]> =>
  (await readApplied(db)).map(({ name }) => name);

/** `subject` is what holds the migrations named, as in "The database". */
export function refuseNewer(
  subject: string,
  names: readonly string[],
  known: readonly Migration[] = readMigrations(),
): void {
  const unknown = names.find((name) => !known.some((migration) => migration.name === name));
  if (unknown === undefined) return;
  const message = `${subject} was written by a newer Spanledger (it has migration ${unknown}): upgrade this one.`;
  throw new UserError("database_newer", message);
}

/** Replicas that start together take turns from here to the end of the transaction. */
async function takeTurn(tx: Transaction): Promise<AppliedMigration[]> {
  await tx.query(`select pg_advisory_xact_lock(${lockKey("migrate")})`);
  await tx.query(`
    create table if not exists schema_migrations (
      name text primary key,
      applied_at timestamptz not null default now()
    )`);
  return readApplied(tx);
}

/** Applies those of the migrations that the database lacks, and gives how many that was. */
export async function applyMigrations(tx: Transaction, migrations: readonly Migration[]): Promise<number> {
  const applied = new Set((await takeTurn(tx)).map(({ name }) => name));
  const pending = migrations.filter(({ name }) => !applied.has(name));
  if (pending.length > 0) await tx.query(HOLD_ALL_CHANGES);
  for (const { name, sql, olderCodeSurvives } of pending) {
    // Citus passes the whole text of a query that alters a distributed table to its workers, so it must hold no more.
    for (const statement of statementsOf(sql)) await tx.query(statement);
    await tx.query("insert into schema_migrations (name) values ($1)", [name]);
    if (!olderCodeSurvives) continue;
    await tx.query("update schema_migrations set older_code_survives = true where name = $1", [name]);
  }
  return pending.length;
}

async function isCurrent(tx: Transaction, { hash }: Definitions): Promise<boolean> {
  return Boolean((await tx.query("select from schema_definitions where hash = $1", [hash])).rowCount);
}

/** Brings the tables, views and functions up to date, unless a newer release that this code survives already has. */
export async function upgrade(
  tx: Transaction,
  migrations: readonly Migration[] = readMigrations(),
  definitions: Definitions = readDefinitions(),
): Promise<void> {
  const unknown = (await takeTurn(tx)).filter(({ name }) => !migrations.some((known) => known.name === name));
  const fatal = unknown.filter((migration) => !migration.older_code_survives).map(({ name }) => name);
  refuseNewer("The database", fatal, migrations);
  const migrated = await applyMigrations(tx, migrations);
  // The newer release's views and functions serve this code too, and this code's may not serve that release.
  if (unknown.length > 0) return;
  // A view that selects `*` has to be made again to see a new column, even if its text is the same.
  if (migrated === 0 && (await isCurrent(tx, definitions))) return;
  await tx.query(HOLD_ALL_CHANGES);
  await keepViewsLocal(tx);
  for (const { sql } of definitions.files) await tx.query(sql);
  await tx.query("update schema_definitions set hash = $1", [definitions.hash]);
}

/**
 * While a migration waits for a table, all who come after it wait too. So it waits only briefly, say behind a backup
 * or a long report, and then steps back to let ingest go on.
 */
const LOCK_TIMEOUT = "set local lock_timeout = '3s'";
const WHILE_IN_USE: RetryPolicy = { firstMs: 1_000, maxMs: 15_000, patienceMs: 30 * 60_000 };

const isInUse = (error: unknown): boolean => errorCode(error) === "55P03" || isDeadlock(error);

/** Upgrades the schema, whole or not at all. */
export async function migrate(db: Database, log?: Log): Promise<void> {
  const attempt = (): Promise<void> =>
    db.transaction(async (tx) => {
      await takeTurn(tx);
      await tx.query(LOCK_TIMEOUT);
      await upgrade(tx);
      await distribute(tx);
    });
  const onRetry = (): void =>
    log?.warn("The upgrade of the database waits for a long query, such as a backup, to end.");
  await retry(WHILE_IN_USE, attempt, { when: isInUse, onRetry }).catch((error: unknown) => {
    if (!isInUse(error)) throw error;
    const advice = "end the long query or open transaction that pg_stat_activity shows, and start again";
    throw new UserError(
      "database_in_use",
      `The database was not upgraded, because its tables stayed in use: ${advice}.`,
    );
  });
}
