// Deferred totals are made in the background, from the calls of each quarter of an hour once it is over. The fold
// only brings them the changes that come later than that, so they cost live ingest nothing.

import { HOUR_MS } from "../../platform/calendar.ts";
import type { Database, Transaction } from "../../platform/postgres/database.ts";
import { holdFoldForRecount } from "../hold.ts";
import { groupingByHash } from "../projection.ts";
import { add, additionsTo, negated, rollupTerms, type Shape, totalsOfCalls, totalsOfTotals } from "./additions.ts";
import { DEFERRED_ROLLUPS, QUARTER_HOUR_MS } from "./tables.ts";

/** By then nearly all of a quarter's spans have arrived. */
const WAIT_MS = 300_000;
/** The most that is counted while folds wait. */
const STEP_MS = 6 * HOUR_MS;

/** Counts the next stretch before `until` that has calls. */
async function countNext(tx: Transaction, until: Date): Promise<void> {
  const terms = await rollupTerms(tx);
  if (terms.countedUntil && terms.countedUntil >= until) return;
  const from = [terms.countedUntil, terms.horizon].reduce((a, b) => (a && (!b || a > b) ? a : b)) ?? "-infinity";
  const { rows } = await tx.query<{ first: Date | null }>(
    "select min(bucket) as first from rollup_totals_quarter_hourly where bucket >= $1",
    [from],
  );
  const to = new Date(Math.min(until.getTime(), (rows[0]?.first ?? until).getTime() + STEP_MS));
  const within = "where called_at >= $1 and called_at < $2";
  // What is still in the journal is taken off, and the next fold adds it.
  const totalsOf = (shape: Shape): string => {
    const unfolded = negated(shape, totalsOfCalls(shape, terms, `unfolded ${within}`, true));
    return totalsOfTotals(shape, `(${totalsOfCalls(shape, terms, `calls ${within}`)} union all ${unfolded}) as sides`);
  };
  if (rows[0]?.first) await groupingByHash(tx, () => add(tx, additionsTo(DEFERRED_ROLLUPS, totalsOf), [from, to]));
  await tx.query("update rollup_progress set counted_until = $1", [to]);
}

/** Brings the deferred totals up to date, a few hours to a transaction so that folds get their turns. */
export async function tendDeferredTotals(db: Database, signal?: AbortSignal, nowMs = Date.now()): Promise<void> {
  const until = new Date(Math.floor((nowMs - WAIT_MS) / QUARTER_HOUR_MS) * QUARTER_HOUR_MS);
  const isBehind = async (): Promise<boolean> =>
    Boolean((await db.query("select from rollup_progress where (counted_until >= $1) is not true", [until])).rowCount);
  while (!signal?.aborted && (await isBehind())) {
    await db.transaction(async (tx) => {
      await holdFoldForRecount(tx);
      await countNext(tx, until);
    }, "begin; set local jit = off");
  }
}
