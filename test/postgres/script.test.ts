import { expect, test } from "vitest";
import { copyData, FieldWriter } from "../../src/postgres/binary-copy.ts";
import { connect, freshDatabaseUrl } from "../support/database.ts";

function numbers(...values) {
  const writer = new FieldWriter();
  const rows = values.map((value) => {
    writer.integer(value);
    return [writer.take()];
  });
  return copyData(1, rows);
}

async function withTable() {
  const db = connect(await freshDatabaseUrl());
  await db.query("create table t (n integer primary key)");
  const stored = async () => (await db.query("select n from t order by n")).rows.map(({ n }) => n);
  return { db, stored };
}

test("each COPY is fed from the row before it, and a query sees what waited", async () => {
  const { db, stored } = await withTable();
  const seen = await db.script(async (script) => {
    script.add("select 4 as n").copy("t", ({ n }) => numbers(n, n + 1));
    script.add("select sum(n)::integer as n from t").copy("t", ({ n }) => numbers(n));
    const { rows } = await script.query("select count(*) as n from t where n > $1", [4]);
    script.copy("t", () => numbers(1));
    return rows[0].n;
  });
  expect(seen).toBe(2);
  expect(await stored()).toEqual([1, 4, 5, 9]);
});

test("a feed that throws undoes the script with its own error, and the connection serves on", async () => {
  const { db, stored } = await withTable();
  const failure = new Error("no more");
  const failing = db.script(async (script) => {
    script.copy("t", () => numbers(1));
    script.copy("t", () => {
      throw failure;
    });
  });
  await expect(failing).rejects.toBe(failure);
  await db.script(async (script) => script.copy("t", () => numbers(2)));
  expect(await stored()).toEqual([2]);
});

test("a COPY that Postgres refuses undoes the script, and later feeds are not asked", async () => {
  const { db, stored } = await withTable();
  let asked = false;
  const failing = db.script(async (script) => {
    script.add("insert into t values (7)").copy("t", () => numbers(1, 1));
    script.copy("t", () => {
      asked = true;
      return numbers(3);
    });
  });
  await expect(failing).rejects.toMatchObject({ code: "23505" });
  expect(asked).toBe(false);
  expect(await stored()).toEqual([]);
});
