import { failedWithoutUsage, UNPRICED_COUNTS, type UnpricedCounts } from "../model/unpriced.ts";
import type { Queryable } from "../platform/postgres/database.ts";
import { narrowed, type Selection } from "./selection.ts";
import { addUp, sumsBy } from "./sums.ts";

const countsOf = async (db: Queryable, selection: Selection): Promise<UnpricedCounts> =>
  addUp(UNPRICED_COUNTS, (await sumsBy(db, selection, [], UNPRICED_COUNTS)).rows);

/** The unpriced calls of a selection, but for those that failed without usage. Give `counts` if they are at hand. */
export async function countLeftOut(db: Queryable, selection: Selection, counts?: UnpricedCounts): Promise<number> {
  const all = counts ?? (await countsOf(db, selection));
  if (failedWithoutUsage(all) === 0) return all.unpriced_calls;
  // Failed calls that have been archived may not be found, and then count as left out.
  const flexible = { ...selection, range: { ...selection.range, flexible: true } };
  const failed = await countsOf(db, narrowed(flexible, { field: "status", values: ["error"] }));
  return Math.max(0, all.unpriced_calls - failedWithoutUsage(failed));
}
