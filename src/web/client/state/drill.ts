import { addDays, isDay, lastOfMonth, onClocks } from "../days.ts";
import type { Place } from "./place.ts";

const HOUR_MS = 3_600_000;

/** Every figure leads down this ladder, and then to single calls. */
export const LEVELS = ["user_id", "session_id", "request_id"] as const;

/** The step below the deepest one that the filters have taken. */
export function below(place: Place): Place {
  const next = LEVELS[LEVELS.findLastIndex((level) => place.isFilteredBy(level)) + 1];
  return next && !place.isFilteredBy("trace_id") ? place.at("explore", { by: next }) : place.at("calls");
}

const lastMomentOf = new Map<string, (start: string) => string>([
  ["hour", (start) => new Date(Date.parse(start) + HOUR_MS - 1).toISOString()],
  ["day", (start) => start],
  ["week", (start) => addDays(start, 6)],
  ["month", lastOfMonth],
]);

/** Where a click on one group of a report leads. */
export function drillInto(place: Place, field: string, value: string | null): Place {
  if (!lastMomentOf.has(field) || value === null) return below(place.narrowed({ [field]: value }));
  return below(during(place, field, value));
}

/** The same page for one hour, day, week or month of a report. */
export function during(place: Place, field: string, value: string): Place {
  const start = field === "month" ? `${value.slice(0, 7)}-01` : value;
  return within(place, start, lastMomentOf.get(field)?.(start) ?? start);
}

/** The part of a stretch of time that lies in the period, which is all that a report's first and last rows hold. */
function within(place: Place, start: string, end: string): Place {
  const { from = start, to = end } = place.period;
  const first = (bound: string): string => onClocks(place.zone, bound);
  const last = (bound: string): string => (isDay(bound) ? `${bound}T24` : first(bound));
  return place.during(first(from) > first(start) ? from : start, last(to) < last(end) ? to : end);
}
