const DAY_MS = 86_400_000;
/** Every zone's offset is a whole number of these. */
const QUARTER_HOUR_MS = 900_000;

const clocks = new Map<string, Intl.DateTimeFormat>();

/** What the zone's clocks show at an instant, as `2026-03-29T14:05:00.000`. Such texts sort in the order of time. */
export function clockIn(zone: string, instant: Date | number): string {
  const clock =
    clocks.get(zone) ??
    new Intl.DateTimeFormat("en-US", {
      ...{ timeZone: zone, year: "numeric", month: "2-digit", day: "2-digit", hourCycle: "h23" },
      ...{ hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 },
    });
  clocks.set(zone, clock);
  const at = Object.fromEntries(clock.formatToParts(instant).map(({ type, value }) => [type, value]));
  return `${at.year?.padStart(4, "0")}-${at.month}-${at.day}T${at.hour}:${at.minute}:${at.second}.${at.fractionalSecond}`;
}

export const dayIn = (zone: string, instant = new Date()): string => clockIn(zone, instant).slice(0, 10);

/** One end of a period by the zone's clocks. A date, and a time with no offset, are in the zone already. */
export function onClocks(zone: string, end: string): string {
  const hasOffset = /\d:\d\d.*(Z|[+-]\d\d:?\d\d)$/i.test(end) && !Number.isNaN(Date.parse(end));
  return hasOffset ? clockIn(zone, Date.parse(end)) : end.replace(" ", "T");
}

/** The instants at which the zone's hours begin, from one day through another. */
export function hoursOf(zone: string, firstDay: string, lastDay: string): string[] {
  const hours: string[] = [];
  for (let ms = Date.parse(firstDay) - DAY_MS; ms < Date.parse(lastDay) + 2 * DAY_MS; ms += QUARTER_HOUR_MS) {
    const [day = "", time = ""] = clockIn(zone, ms).split("T");
    if (day >= firstDay && day <= lastDay && time.endsWith(":00:00.000")) hours.push(new Date(ms).toISOString());
  }
  return hours;
}

export const addDays = (day: string, days: number): string =>
  new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

export const daysBetween = (from: string, to: string): number =>
  Math.round((Date.parse(to) - Date.parse(from)) / DAY_MS);

export const firstOfMonth = (day: string): string => `${day.slice(0, 7)}-01`;

export const lastOfMonth = (day: string): string => addDays(firstOfMonth(addDays(firstOfMonth(day), 31)), -1);

export const isDay = (text: string): boolean => /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));

export function isTimeZone(zone: string): boolean {
  try {
    dayIn(zone);
    return true;
  } catch {
    return false;
  }
}
