import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../core/errors.ts";
import { packagePath } from "../core/paths.ts";
import { type Database, lockKey } from "./database.ts";

/** Applies the files in `migrations/` that the database lacks. Replicas that start together take turns. */
export async function migrate(db: Database, directory = packagePath("migrations")): Promise<void> {
  const files = (await readdir(directory)).filter((name) => name.endsWith(".sql")).sort();
  await db.transaction(async (tx) => {
    await tx.query(`select pg_advisory_xact_lock(${lockKey("migrate")})`);
    await tx.query(`
      create table if not exists schema_migrations (
        name text primary key,
        applied_at timestamptz not null default now()
      )`);
    const applied = (await tx.query<{ name: string }>("select name from schema_migrations")).rows.map(
      (row) => row.name,
    );
    const unknown = applied.find((name) => !files.includes(name));
    if (unknown) {
      throw new UserError(
        "database_newer",
        `The database was written by a newer Spanledger (it has migration ${unknown}): upgrade this one.`,
      );
    }
    for (const name of files.filter((file) => !applied.includes(file))) {
      await tx.query(await readFile(join(directory, name), "utf8"));
      await tx.query("insert into schema_migrations (name) values ($1)", [name]);
    }
  });
}
