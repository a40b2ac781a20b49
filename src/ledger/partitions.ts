import { type Database, lockKey } from "../postgres/database.ts";

export const WEEK_MS = 7 * 86_400_000;
const A_MONDAY_MS = Date.UTC(1970, 0, 5);

/** The tables that have a partition for each week of `called_at`. */
export const WEEKLY_TABLES = ["calls", "unbilled_spans"] as const;

/** The Monday, 00:00 UTC, on or before an instant. */
export const weekOf = (ms: number): number => ms - ((ms - A_MONDAY_MS) % WEEK_MS);

export const partitionName = (table: string, weekMs: number): string =>
  `${table}_${new Date(weekMs).toISOString().slice(0, 10).replaceAll("-", "")}`;

/** Attaching a table, unlike `create table … partition of`, waits for no reader and blocks no writer. */
export async function createWeek(db: Database, weekMs: number): Promise<void> {
  const [from, to] = [weekMs, weekMs + WEEK_MS].map((ms) => new Date(ms).toISOString());
  await db.transaction(
    async (tx) => {
      for (const table of WEEKLY_TABLES) {
        const name = partitionName(table, weekMs);
        const existing = "select from pg_tables where schemaname = current_schema() and tablename = $1";
        if ((await tx.query(existing, [name])).rowCount) continue;
        await tx.query(`
        create table ${name} (like ${table});
        alter table ${table} attach partition ${name} for values from ('${from}') to ('${to}')`);
      }
    },
    `begin; select pg_advisory_xact_lock(${lockKey("partitions")})`,
  );
}
