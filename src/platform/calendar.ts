import { z } from "zod";

/** A date with no time zone, as `2026-03-29`. Such texts sort in the order of time. */
export type Day = string;

export const PERIODS = ["day", "week", "month"] as const;
export type Period = (typeof PERIODS)[number];

export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;

const CLOCKS_MAX = 1_000;
const clocks = new Map<string, Intl.DateTimeFormat>();

function clockOf(timeZone: string): Intl.DateTimeFormat {
  let clock = clocks.get(timeZone);
  if (!clock) {
    clock = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    if (clocks.size >= CLOCKS_MAX) clocks.clear();
    clocks.set(timeZone, clock);
  }
  return clock;
}

/** Takes `UTC` and IANA names. Abbreviations and offsets are refused: Postgres and JavaScript read them differently. */
export function isTimeZone(name: string): boolean {
  if (!/^(UTC|[a-z]+(\/[\w+-]+){1,2})$/i.test(name)) return false;
  try {
    clockOf(name);
    return true;
  } catch {
    return false;
  }
}

export const timeZoneSchema = z.string().refine(isTimeZone, "must be UTC or an IANA time zone such as Asia/Kolkata");

/** How far the zone's clocks are ahead of UTC at an instant. */
export function offsetMs(instant: Date | number, timeZone: string): number {
  if (timeZone === "UTC") return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+−-])(\d\d):(\d\d)(?::(\d\d))?/.exec(clockOf(timeZone).format(instant)) ?? [];
  return (sign === "+" ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) || 0;
}

/** A time that the clocks show twice is its first showing; one that they skip is read by the offset before. */
function instantOf(clockMs: number, timeZone: string): Date {
  const early = clockMs - offsetMs(clockMs - DAY_MS, timeZone);
  const late = clockMs - offsetMs(clockMs + DAY_MS, timeZone);
  return new Date([early, late].find((instant) => instant + offsetMs(instant, timeZone) === clockMs) ?? early);
}

const midnightMs = (day: Day): number => Date.parse(`${day}T00:00:00Z`);
const utcDay = (ms: number): Day => new Date(ms).toISOString().slice(0, -14);

/** Whether the text is a date that exists, written as `2026-03-29`. */
export const isDay = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(midnightMs(text)) && utcDay(midnightMs(text)) === text;

export const dayOf = (instant: Date | number, timeZone: string): Day =>
  utcDay(Number(instant) + offsetMs(instant, timeZone));

export const startOfDay = (day: Day, timeZone: string): Date => instantOf(midnightMs(day), timeZone);

export const addDays = (day: Day, count: number): Day => utcDay(midnightMs(day) + count * DAY_MS);

export const daysBetween = (from: Day, to: Day): number => (midnightMs(to) - midnightMs(from)) / DAY_MS;

/** The first day of the period that holds `day`, or of the one `shift` periods later. Weeks begin on Monday. */
export function firstDayOf(period: Period, day: Day, shift = 0): Day {
  const date = new Date(midnightMs(day));
  if (period === "month") return utcDay(date.setUTCMonth(date.getUTCMonth() + shift, 1));
  return addDays(day, period === "week" ? 7 * shift - ((date.getUTCDay() + 6) % 7) : shift);
}

export interface CalendarPeriod {
  readonly firstDay: Day;
  readonly lastDay: Day;
  readonly start: Date;
  /** The first instant of the next period. */
  readonly end: Date;
}

/** The day, week or month that holds an instant in a zone, or the one `shift` periods later. */
export function periodAround(period: Period, instant: Date | number, timeZone: string, shift = 0): CalendarPeriod {
  const firstDay = firstDayOf(period, dayOf(instant, timeZone), shift);
  const next = firstDayOf(period, firstDay, 1);
  return {
    firstDay,
    lastDay: addDays(next, -1),
    start: startOfDay(firstDay, timeZone),
    end: startOfDay(next, timeZone),
  };
}

// A "+" that was not escaped in a URL arrives as a space.
const INSTANT =
  /^(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(?:(Z)|([+ -])([01]\d|2[0-3])(?::?([0-5]\d))?)?$/i;

/** Reads an ISO 8601 date and time to the millisecond, or gives null. Without an offset it is read in the zone. */
export function parseInstant(text: string, timeZone: string): Date | null {
  const [, day = "", hour, minute, second = "00", fraction = "", utc, sign, hours, minutes = 0] =
    INSTANT.exec(text) ?? [];
  if (!isDay(day)) return null;
  const clockMs = Date.parse(`${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, "0").slice(0, 3)}Z`);
  if (utc) return new Date(clockMs);
  if (!sign) return instantOf(clockMs, timeZone);
  return new Date(clockMs - (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes)));
}
