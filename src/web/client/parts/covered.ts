import type { Scope } from "../api/shapes.ts";
import { dayIn } from "../days.ts";
import { below } from "../state/drill.ts";
import type { Place } from "../state/place.ts";

interface Covered {
  readonly scope: Scope;
  readonly start: string | null;
  /** Exclusive. */
  readonly end: string | null;
}

/** The spend that a budget or an alert is about, whatever the filters were. */
export function spendUnder(place: Place, { scope, start, end }: Covered, zone?: string): Place {
  const narrowed = place.unfiltered().narrowed(scope);
  if (start === null) return below(narrowed.with({ range: "all", from: null, to: null }));
  const last = end === null ? undefined : new Date(Date.parse(end) - 1);
  const isUtcDays = [start, end].every((instant) => instant?.endsWith("T00:00:00.000Z"));
  const time_zone = zone ?? (isUtcDays ? "UTC" : undefined);
  if (!time_zone) return below(narrowed.during(start, last?.toISOString()));
  const days = narrowed.during(dayIn(time_zone, new Date(start)), last && dayIn(time_zone, last));
  return below(days.with({ time_zone: time_zone === "UTC" ? null : time_zone }));
}
