import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../../src/core/paths.ts";
import { migrate } from "../../src/postgres/migrate.ts";
import { temporaryDirectory } from "../support/cleanup.ts";
import { connect, freshDatabaseUrl } from "../support/database.ts";

const applied = async (db) =>
  (await db.query("select name from schema_migrations order by 1")).rows.map((row) => row.name);

test("replicas that start together apply each migration once", async () => {
  const url = await freshDatabaseUrl();
  await Promise.all([1, 2, 3, 4].map(() => migrate(connect(url))));
  expect(await applied(connect(url))).toEqual(readdirSync(packagePath("migrations")).sort());
});

test("a migration that fails leaves nothing behind, and one that works keeps the data", async () => {
  const db = connect(await freshDatabaseUrl());
  const directory = temporaryDirectory();
  writeFileSync(join(directory, "001_a.sql"), "create table a as select 7 as n");
  await migrate(db, directory);
  writeFileSync(join(directory, "002_b.sql"), "alter table a add m int default 8; select 1 / 0");
  await expect(migrate(db, directory)).rejects.toThrow("division by zero");
  writeFileSync(join(directory, "002_b.sql"), "alter table a add m int default 8");
  await migrate(db, directory);
  expect((await db.query("select * from a")).rows).toEqual([{ n: 7, m: 8 }]);
});

test("a database from a newer release is refused", async () => {
  const db = connect(await freshDatabaseUrl());
  await migrate(db);
  await db.query("insert into schema_migrations (name) values ('999_future.sql')");
  await expect(migrate(db)).rejects.toThrow("newer Spanledger");
});
