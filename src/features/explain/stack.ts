import { DAY_MS, dayOf, daysBetween, firstDayOf } from "../../platform/calendar.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Field, TimeField } from "../../query/fields.ts";
import { replanning } from "../../query/overflows.ts";
import { since } from "../../query/retention.ts";
import { narrowed, type Selection } from "../../query/selection.ts";
import { prepareGroups, splitBy, sumsBy } from "../../query/sums.ts";
import type { Stack } from "./answers.ts";

const HOUR_MS = DAY_MS / 24;
const BARS_MAX = 120;

/** An empty stretch that is longer than this is not drawn. */
const EMPTY_DAYS_MAX = 800;

/** The dearest values. They are ranked by cost alone, so a field with very many adds up one sum for each. */
async function dearestValues(db: Queryable, selection: Selection, field: Field, limit: number) {
  const { sql, parameters, archivedBefore } = await prepareGroups(db, selection, [field], ["cost_usd"]);
  const { rows } = await db.query<{ g0: string | null }>(
    `select g0 from (${sql}) as grouped where cost_usd <> 0
     order by cost_usd desc, g0 limit ${parameters.add(limit, "bigint")}`,
    parameters.values,
  );
  return { values: rows.map(({ g0 }) => g0), archivedBefore };
}

/** The first and last day to draw: those of the period, or where it is open, of its calls. */
async function daysOf(db: Queryable, selection: Selection, now: Date): Promise<[string, string]> {
  const { range, timeZone } = selection;
  const today = dayOf(now, timeZone);
  const [first, last] = [range.start && dayOf(range.start, timeZone), range.end && dayOf(+range.end - 1, timeZone)];
  if (first && last && daysBetween(first, last) <= EMPTY_DAYS_MAX) return [first, last];
  const { rows } = await sumsBy(db, selection, ["day"], ["calls"]);
  return [rows[0]?.group.day ?? today, rows.at(-1)?.group.day ?? today];
}

function intervalFor(first: string, last: string): TimeField {
  const days = daysBetween(first, last) + 1;
  if (days <= 2) return "hour";
  return days <= BARS_MAX ? "day" : days <= 7 * BARS_MAX ? "week" : "month";
}

/** Every bar from the first to the last, named as a report by that interval names it. */
function startsOf(
  interval: TimeField,
  [first, last]: [string, string],
  found: string[],
  selection: Selection,
): string[] {
  const starts: string[] = [];
  if (interval === "hour") {
    const { range, timeZone } = selection;
    const someHourMs = Date.parse(found[0] ?? "");
    for (let ms = someHourMs - 50 * HOUR_MS; ms <= someHourMs + 50 * HOUR_MS; ms += HOUR_MS) {
      const day = dayOf(ms, timeZone);
      const isInside = ms + HOUR_MS > Number(range.start ?? -Infinity) && ms < Number(range.end ?? Infinity);
      if (isInside && day >= first && day <= last) starts.push(new Date(ms).toISOString());
    }
  } else {
    for (let day = firstDayOf(interval, first); day <= last; day = firstDayOf(interval, day, 1)) {
      starts.push(interval === "month" ? day.slice(0, 7) : day);
    }
  }
  return [...new Set([...starts, ...found])].sort();
}

/** Cost over time for a field's dearest values, and for all the others together. */
export async function stackOf(db: Queryable, asked: Selection, field: Field, limit: number, now: Date): Promise<Stack> {
  const { values, archivedBefore } = await replanning(() => dearestValues(db, asked, field, limit));
  const selection = archivedBefore ? since(asked, archivedBefore) : asked;
  const days = await daysOf(db, selection, now);
  const interval = intervalFor(...days);
  // The parts are read before the totals, so that a call which arrives in between counts as one of the others.
  const parts = await sumsBy(db, narrowed(selection, { field, values }), [interval, field], ["cost_usd"]);
  const totals = await sumsBy(db, selection, [interval], ["calls", "unpriced_calls", "cost_usd"]);
  const [partsAt, totalAt] = [splitBy(parts.rows, interval), splitBy(totals.rows, interval)];
  const found = totals.rows.map(({ group }) => group[interval] ?? "");
  const bars = (found.length > 0 ? startsOf(interval, days, found, selection) : []).map((start) => {
    const { calls = 0, unpriced_calls = 0, cost_usd = 0n } = totalAt.get(start)?.[0]?.sums ?? {};
    const own = partsAt.get(start) ?? [];
    const costs = values.map(
      (value): Picodollars => own.find(({ group }) => group[field] === value)?.sums.cost_usd ?? 0n,
    );
    const other_usd = costs.reduce((rest, cost) => rest - cost, cost_usd);
    return { start, calls, unpriced_calls, cost_usd, values_usd: costs, other_usd };
  });
  return { group_by: field, interval, values, bars, archived_before: archivedBefore ?? totals.archivedBefore };
}
