import { addDays, lastOfMonth } from "../days.ts";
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
  const endOf = lastMomentOf.get(field);
  if (!endOf || value === null) return below(place.narrowed({ [field]: value }));
  const start = field === "month" ? `${value.slice(0, 7)}-01` : value;
  const end = endOf(start);
  if (field === "hour") return below(place.during(start, end));
  // The first and last week or month of a report hold only their days within its period.
  const { from = start, to = end } = field === "day" ? {} : place.days;
  return below(place.during([from, start].sort()[1], [to, end].sort()[0]));
}
