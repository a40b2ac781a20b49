import { addDays, dayOf, daysBetween, startOfDay } from "../../platform/calendar.ts";
import { UserError } from "../../platform/errors.ts";
import type { Range, Selection } from "../../query/selection.ts";

/** A stretch of time with both its ends. */
export interface Period {
  readonly start: Date;
  readonly end: Date;
}

/** The same calls in two periods. The selection's own range is not used. */
export interface Comparison {
  readonly selection: Selection;
  readonly before: Period;
  readonly after: Period;
}

export const SIDES = ["before", "after"] as const;
export type Side = (typeof SIDES)[number];

export const sideOf = (comparison: Comparison, side: Side): Selection => ({
  ...comparison.selection,
  range: comparison[side],
});

const DEFAULT_DAYS = 7;

/** A date that stands for "no limit" leaves no room in the calendar for a second period of that length. */
const FIRST = new Date("1969-12-31");
const LAST = new Date("2200-01-02");

const isMidnight = (instant: Date, zone: string): boolean =>
  startOfDay(dayOf(instant, zone), zone).getTime() === instant.getTime();

/** The number of days, or null if the period does not run from one midnight to another. */
export const wholeDaysIn = ({ start, end }: Period, zone: string): number | null =>
  isMidnight(start, zone) && isMidnight(end, zone) ? daysBetween(dayOf(start, zone), dayOf(end, zone)) : null;

/** Moves an instant by a period's length. Whole days stay whole days when the clocks change. */
function shifted(instant: Date, by: Period, direction: 1 | -1, zone: string): Date {
  const days = wholeDaysIn(by, zone);
  if (days !== null && isMidnight(instant, zone)) {
    return startOfDay(addDays(dayOf(instant, zone), direction * days), zone);
  }
  return new Date(instant.getTime() + direction * (by.end.getTime() - by.start.getTime()));
}

/** Without an end a period runs through today, and without a start it is a week. With neither it ends yesterday. */
function closed({ start, end }: Range, zone: string, now: Date): Period {
  const today = dayOf(start && start > now ? start : now, zone);
  const last = end ?? startOfDay(addDays(today, start ? 1 : 0), zone);
  return { start: start ?? startOfDay(addDays(dayOf(last, zone), -DEFAULT_DAYS), zone), end: last };
}

/** The earlier period is as long as the later one, and just before it, as far as `against` leaves that open. */
export function comparisonOf(selection: Selection, against: Range, now: Date): Comparison {
  const zone = selection.timeZone;
  const after = closed(selection.range, zone, now);
  for (const { start, end } of [after, against]) {
    if ([start, end].every((instant) => instant === null || (instant >= FIRST && instant <= LAST))) continue;
    throw new UserError("invalid_input", "Invalid query: the periods to compare must lie between 1970 and 2199.");
  }
  const end = against.end ?? (against.start ? shifted(against.start, after, 1, zone) : after.start);
  return { selection, after, before: { start: against.start ?? shifted(end, after, -1, zone), end } };
}

/** A period as the `from` and `to` that select it again. */
export function boundsOf(period: Period, zone: string): { from: string; to: string } {
  const last = new Date(period.end.getTime() - 1);
  if (wholeDaysIn(period, zone) === null) return { from: period.start.toISOString(), to: last.toISOString() };
  return { from: dayOf(period.start, zone), to: dayOf(last, zone) };
}
