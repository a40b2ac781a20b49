import { addDays, type Day, startOfDay } from "../../platform/calendar.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { ALL_TIME, type Selection } from "../../query/selection.ts";
import { explain } from "./explain.ts";
import type { Period } from "./periods.ts";

const CAUSES_MAX = 3;

/**
 * Sentences on what made a day dearer than the same day a week before. The day before would not do: it may be a
 * Sunday, or have had the same spike.
 */
export async function causesOfDay(db: Queryable, calls: Omit<Selection, "range">, day: Day): Promise<string[]> {
  const periodOf = (first: Day): Period => ({
    start: startOfDay(first, calls.timeZone),
    end: startOfDay(addDays(first, 1), calls.timeZone),
  });
  const selection = { ...calls, range: ALL_TIME };
  const { causes } = await explain(db, { selection, before: periodOf(addDays(day, -7)), after: periodOf(day) });
  return causes
    .filter(({ change_usd }) => change_usd > 0n)
    .slice(0, CAUSES_MAX)
    .map(({ sentence }) => sentence);
}
