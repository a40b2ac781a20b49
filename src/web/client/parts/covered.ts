import type { Scope } from "../api/answers.ts";
import { dayIn } from "../days.ts";
import { below } from "../state/drill.ts";
import type { Place } from "../state/place.ts";

interface Covered {
  readonly scope: Scope;
  readonly start: string | null;
  /** Exclusive. */
  readonly end: string | null;
}

/** Whole days where the time zone is known, as they read better and are faster to report on. */
function over(place: Place, { start, end }: Covered, knownZone?: string): Place {
  if (start === null) return place.with({ range: "all", from: null, to: null });
  const last = end === null ? undefined : new Date(Date.parse(end) - 1);
  const isUtcDays = [start, end].every((instant) => instant?.endsWith("T00:00:00.000Z"));
  const zone = knownZone ?? (isUtcDays ? "UTC" : undefined);
  if (!zone) return place.during(start, last?.toISOString());
  const days = place.during(dayIn(zone, new Date(start)), last && dayIn(zone, last));
  return days.with({ time_zone: zone === "UTC" ? null : zone });
}

/** The parameter that asks for a model or provider in any spelling. `Spellings` turns it into filters. */
export const anySpelling = (field: string): string => `any.${field}`;

/** The spend that a budget or an alert is about, whatever the filters and the tenant were. */
export function spendUnder(place: Place, covered: Covered, zone?: string): Place {
  const { model, provider, ...exact } = covered.scope;
  const narrowed = over(place.unfiltered().with({ tenant_id: null }).narrowed(exact), covered, zone);
  return below(narrowed).with({ [anySpelling("model")]: model, [anySpelling("provider")]: provider });
}
