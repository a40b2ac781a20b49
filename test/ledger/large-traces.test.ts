import { expect, test } from "vitest";
import { TraceCache } from "../../src/ledger/record/trace-cache.ts";
import { reading } from "../support/spans.ts";
import { childOf, openLedger } from "./support.ts";

const DAY_MS = 86_400_000;

const callsUnder = (root, count) =>
  Array.from({ length: count }, (_, n) => childOf(root, { record: { completionTokens: n } }));

test("a late root over many calls commits whole, and others do not wait for it", async () => {
  const books = await openLedger();
  const root = reading({ record: { wrapper: true }, owners: { user_id: "u" } });
  const calls = callsUnder(root, 2500);
  await books.record(calls);
  const { rows } = await books.db.query("select * from calls order by completion_tokens desc limit 2");
  await books.db.transaction((tx) => books.ledger.amend(tx, "fix", [{ call: rows[0], change: { kind: "void" } }]));
  await books.db.transaction((tx) =>
    books.ledger.reprice(tx, [{ before: rows[1], after: { ...rows[1], cost_usd: 5n } }]),
  );

  let late: Promise<unknown>;
  // The lock stops the root in its last slice. The first span keeps the writer busy, so the next two share a batch.
  await books.db.transaction(async (tx) => {
    await tx.query("select from calls where trace_id = decode($1, 'hex') and completion_tokens = 2498 for update", [
      rows[1].trace_id,
    ]);
    const first = books.record([reading()]);
    late = books.record([root]);
    await Promise.all([first, books.record([reading()])]);
    await books.record([reading()]);
    expect(await books.rows("count(*) as calls, count(user_id) as owned")).toEqual([{ calls: 2502, owned: 0 }]);
  });
  await late;
  expect(await books.rows("count(user_id), min(cost_total_usd)")).toEqual([{ count: 2499, min: 5n }]);
  expect(await books.ledger.verify()).toEqual([]);
});

test("late roots over more calls than one commit rewrites are all stored, by a replica that must read them", async () => {
  const first = await openLedger();
  const roots = [900, 900, 900, 3000].map((calls) => reading({ record: null, owners: { user_id: `${calls}` } }));
  for (const root of roots) await first.record(callsUnder(root, Number(root.owners.user_id)));
  const second = await openLedger(first.databaseUrl);
  await second.record(roots);
  expect(await second.rows("count(*) as calls, count(user_id) as owned")).toEqual([{ calls: 5700, owned: 5700 }]);
  expect(await second.ledger.verify()).toEqual([]);
});

test("a long trace sent again after its ancestry has expired moves nothing", async () => {
  const books = await openLedger();
  const calls = callsUnder(reading({ record: null, startMs: Date.now() - 9 * DAY_MS }), 1500);
  await books.record(calls);
  const before = await books.rows("count(*), max(synced_at)");
  await books.passDay();
  await books.passDay();
  await books.record(calls);
  expect(await books.rows("count(*), max(synced_at)")).toEqual(before);
});

test("rows that an earlier release paired differently are mended by the trace's next span", async () => {
  const first = await openLedger();
  const root = reading({ record: null, owners: { user_id: "u" } });
  const spans = ["a", "a", "b", "b"].map((scope) => childOf(root, { record: { scope } }));
  await first.record(spans);
  // Each call's other record takes over its row, and one of them is billed twice.
  const { rows } = await first.db.query("select span_id from unbilled_spans");
  await first.db.query(
    `create temporary table old as select * from calls limit 1;
     delete from calls where span_id in (select span_id from old);
     ${rows.map(({ span_id }) => `update old set span_id = '\\x${span_id}'; insert into calls select * from old;`).join("")}
     drop table old`,
  );
  await first.ledger.rebuild();
  expect(await first.rows()).toHaveLength(3);
  await first.record([root]);
  expect(await first.rows("user_id")).toEqual([{ user_id: "u" }, { user_id: "u" }]);
  expect(await first.ledger.verify()).toEqual([]);
});

/** Uses the traces in turn, a second apart, and gives how many were not in memory in each round. */
function missesByRound(cache, sizes, rounds, fromMs = 0) {
  let nowMs = fromMs;
  return Array.from({ length: rounds }, () =>
    Object.entries(sizes).reduce((misses, [key, weight]) => {
      const isMiss = cache.take(key).weight === 0;
      nowMs += 1000;
      cache.keep(key, { weight }, nowMs);
      return misses + Number(isMiss);
    }, 0),
  );
}

const open = (name, count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`${name}${n}`, 5400]));

test("with one trace more than memory holds, only one is read again", () => {
  const cache = new TraceCache(50_000);
  expect(missesByRound(cache, open("a", 10), 4)).toEqual([10, 1, 1, 1]);
  expect([cache.sweep(40_000), cache.sweep(40_000)]).toEqual([3, 0]);
});

test("traces that have gone quiet give way to new ones", () => {
  const cache = new TraceCache(50_000);
  missesByRound(cache, open("a", 9), 2);
  expect(missesByRound(cache, open("b", 9), 3, 20_000)).toEqual([9, 9, 0]);
});

test("a trace whose root has come gives way at once", () => {
  const cache = new TraceCache(50_000);
  cache.keep("ended", { weight: 40_000, hasEnded: true }, 0);
  expect(missesByRound(cache, { next: 24_000 }, 2)).toEqual([1, 0]);
});

test("a trace larger than the cache and small ones beside it all stay", () => {
  expect(missesByRound(new TraceCache(120_000), { huge: 200_000, ...open("a", 3) }, 3)).toEqual([4, 0, 0]);
});
