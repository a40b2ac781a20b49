import { DAY_MS } from "../../platform/calendar.ts";
import type { Transaction } from "../../platform/postgres/database.ts";
import type { Projection } from "../projection.ts";
import { groupingByHash } from "../projection.ts";
import { rebuildSpellings, verifySpellings } from "../spellings.ts";
import {
  type Added,
  add,
  additionsTo,
  columnsOf,
  negated,
  type RollupTerms,
  rollupTerms,
  totalsOfCalls,
  totalsOfTotals,
} from "./additions.ts";
import { boundDays } from "./bounds.ts";
import { bucketSql, DEFERRED_ROLLUPS, ROLLUPS, type Rollup, SOURCE_ROLLUP, SUMS, USER_ROLLUP } from "./tables.ts";

const DIFFERENCES_MAX = 10;
/** A fold leaves any more to the background. */
const DAYS_BOUNDED_MAX = 8;

const BATCHES = "journal where batch_id = any($1)";
const BETWEEN = "calls where called_at >= $1 and called_at < $2";

/** Adds rows of `calls`, or those of the journal with their signs, to some rollups. */
function addCalls(tx: Transaction, rollups: readonly Rollup[], terms: RollupTerms, rows: string, values: unknown[]) {
  const additions = additionsTo(rollups, (shape) => totalsOfCalls(shape, terms, rows, rows.startsWith(BATCHES)));
  return add(tx, additions, values);
}

/** The start of the first UTC day that was added to. */
const firstDayOf = (added: readonly Added[]): Date | null =>
  added.find(({ name }) => name === SOURCE_ROLLUP.table)?.earliest ?? null;

async function fold(tx: Transaction, batchIds: readonly number[]): Promise<void> {
  const terms = await rollupTerms(tx);
  const { countedUntil } = terms;
  const firstDay = await groupingByHash(tx, async () => {
    const added = await addCalls(tx, ROLLUPS, terms, BATCHES, [batchIds]);
    // The earliest bucket of the finest table is the latest of all.
    const firstQuarterMs = Math.max(...added.map(({ earliest }) => earliest?.getTime() ?? Infinity));
    if (countedUntil && firstQuarterMs < countedUntil.getTime()) {
      await addCalls(tx, DEFERRED_ROLLUPS, terms, `${BATCHES} and called_at < $2`, [batchIds, countedUntil]);
    }
    return firstDayOf(added);
  });
  if (firstDay) await boundDays(tx, firstDay, DAYS_BOUNDED_MAX);
}

/** The groups in which the kept totals differ from those of the calls, and by how much. */
function surplusSql(rollup: Rollup, terms: RollupTerms, kept: readonly string[], calls: string): string {
  const sides = [...kept, negated(rollup, totalsOfCalls(rollup, terms, calls))];
  return `${totalsOfTotals(rollup, `(${sides.join(" union all ")}) as sides`)}
    having ${SUMS.map((sum) => `sum(${sum}) <> 0`).join(" or ")}`;
}

async function differencesIn(tx: Transaction, rollup: Rollup, terms: RollupTerms): Promise<string[]> {
  const kept = `select ${columnsOf(rollup)} from ${rollup.table} where bucket >= $1`;
  const { rows } = await tx.query<{ bucket: Date; groups: number }>(
    `select bucket, count(*) as groups from (${surplusSql(rollup, terms, [kept], BETWEEN)}) as surplus
     group by bucket order by bucket limit ${DIFFERENCES_MAX}`,
    [terms.horizon ?? "-infinity", rollup.isDeferred ? (terms.countedUntil ?? "-infinity") : "infinity"],
  );
  return rows.map(
    ({ bucket, groups }) => `${rollup.table} differs from the calls in ${groups} group(s) at ${bucket.toISOString()}.`,
  );
}

/** Makes some rollups again for whole UTC days. One day at a time fits in memory, and keeps a period's rows together. */
async function recount(tx: Transaction, rollups: readonly Rollup[], from: Date | "-infinity", to: Date | "infinity") {
  for (const { table } of rollups)
    await tx.query(`delete from ${table} where bucket >= $1 and bucket < $2`, [from, to]);
  const { rows } = await tx.query<{ day: Date }>(
    `select distinct ${bucketSql("called_at", DAY_MS)} as day from ${BETWEEN} order by 1`,
    [from, to],
  );
  for (const { day } of rows) {
    const terms = await rollupTerms(tx);
    const end = new Date(day.getTime() + DAY_MS);
    const isCounted = terms.countedUntil !== null && terms.countedUntil >= end;
    const whole = rollups.filter(({ isDeferred }) => isCounted || !isDeferred);
    const partial = rollups.filter((rollup) => !whole.includes(rollup));
    await groupingByHash(tx, async () => {
      await addCalls(tx, whole, terms, BETWEEN, [day, end]);
      if (terms.countedUntil && terms.countedUntil > day && partial.length > 0) {
        await addCalls(tx, partial, terms, BETWEEN, [day, terms.countedUntil]);
      }
    });
    await boundDays(tx, day);
  }
}

export const rollupProjection: Projection = {
  name: "rollups",
  fold,
  async verify(tx) {
    const terms = await rollupTerms(tx);
    const differences: string[] = [];
    for (const rollup of [...ROLLUPS, ...DEFERRED_ROLLUPS])
      differences.push(...(await differencesIn(tx, rollup, terms)));
    return [...differences, ...(await verifySpellings(tx))];
  },
  async rebuild(tx) {
    const { horizon } = await rollupTerms(tx);
    await recount(tx, [...ROLLUPS, ...DEFERRED_ROLLUPS], horizon ?? "-infinity", "infinity");
    await rebuildSpellings(tx);
  },
  async carry(tx, from, to, sign) {
    // A week that was archived before totals were kept by source has them without a scope.
    if (sign < 0) return recount(tx, [SOURCE_ROLLUP, ...DEFERRED_ROLLUPS], from, to);
    // Deferred totals are large and hold ids that erasure must reach, so they go with their calls.
    for (const { table } of DEFERRED_ROLLUPS) await tx.query(`delete from ${table} where bucket < $1`, [to]);
  },
};

/**
 * Moves to "no user" whatever the rollups hold for a user beyond the calls that still name them, which is the
 * totals of their archived calls. Changes that wait in the journal are left for the fold to make.
 */
export async function eraseFromRollups(tx: Transaction, userId: string, tenantId: string | null): Promise<void> {
  const [rollup, terms] = [USER_ROLLUP, await rollupTerms(tx)];
  const theirs = "where user_id = $1 and ($2::text is null or tenant_id = $2)";
  const kept = [
    `select ${columnsOf(rollup)} from ${rollup.table} ${theirs}`,
    totalsOfCalls(rollup, terms, `unfolded ${theirs}`, true),
  ];
  const moves = `${negated(rollup, "select * from surplus")} union all
    select ${columnsOf(rollup).replace("user_id", "null")} from surplus`;
  const surplus = `surplus as (${surplusSql(rollup, terms, kept, `calls ${theirs}`)})`;
  await add(tx, { totals: [[rollup, moves]], shared: [surplus] }, [userId, tenantId]);
}
