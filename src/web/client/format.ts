export const UNKNOWN = "Unknown";

const MONEY_PLACES = 12;
const formats = new Map<string, Intl.NumberFormat>();

/** Making a formatter costs far more than using one, and a table uses thousands. */
function formatted(value: number, options: Intl.NumberFormatOptions): string {
  const key = JSON.stringify(options);
  const format = formats.get(key) ?? new Intl.NumberFormat("en-US", options);
  formats.set(key, format);
  return format.format(value).replace("-", "−");
}

const dollars = (amount: number, placesMin: number, placesMax: number): string =>
  formatted(amount, {
    style: "currency",
    currency: "USD",
    minimumFractionDigits: placesMin,
    maximumFractionDigits: placesMax,
  });

/** To `places`, or to two significant digits where that would hide the amount. Only zero reads as zero. */
export function usd(amount: number | null, places = 2): string {
  if (amount === null) return UNKNOWN;
  if (amount === 0) return dollars(0, places, places);
  const significant = 1 - Math.floor(Math.log10(Math.abs(amount)));
  return dollars(amount, places, Math.min(MONEY_PLACES, Math.max(places, significant)));
}

export const exactUsd = (amount: number | null): string =>
  amount === null ? UNKNOWN : dollars(amount, 2, MONEY_PLACES);

export const placesIn = (amountText: string): number => amountText.split(".")[1]?.length ?? 0;

/** What rounding has taken from a column: its total as shown, less its amounts as shown. */
export function roundingOf(total: number, amounts: readonly number[]): number {
  const shown = (amount: number): bigint => {
    const [whole = "", fraction = ""] = usd(amount).replace("−", "-").replace(/[$,]/g, "").split(".");
    return BigInt(whole + fraction.padEnd(MONEY_PLACES, "0"));
  };
  return Number(amounts.reduce((rest, amount) => rest - shown(amount), shown(total))) / 10 ** MONEY_PLACES;
}

export const signedUsd = (amount: number): string => (amount > 0 ? "+" : "") + usd(amount);

export const axisUsd = (amount: number): string =>
  amount >= 1000 ? `$${compact(amount)}` : dollars(amount, Number.isInteger(amount) ? 0 : 2, MONEY_PLACES);

/** For a form's field: every digit, and never an exponent. */
export const decimalText = (value: number | string | null | undefined): string =>
  typeof value === "number"
    ? formatted(value, { useGrouping: false, maximumFractionDigits: MONEY_PLACES })
    : (value ?? "");

export const count = (value: number | null): string => (value === null ? UNKNOWN : formatted(value, {}));

export const compact = (value: number): string => formatted(value, { notation: "compact", maximumFractionDigits: 1 });

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** A share that is not quite nothing, or not quite all, never reads as 0% or 100%. */
export function percent(share: number | null): string {
  if (share === null) return "–";
  if (share > 0 && share < 0.0005) return "<0.1%";
  if (share < 1 && share >= 0.9995) return ">99.9%";
  return formatted(share, { style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });
}

export function duration(ms: number | null): string {
  if (ms === null) return "–";
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${count(Math.round(ms / 60_000))} min`;
}

export const shortDay = (day: string): string =>
  new Date(day).toLocaleDateString("en-US", { timeZone: "UTC", month: "short", day: "numeric" });

export const longDay = (day: string): string =>
  new Date(day).toLocaleDateString("en-US", { timeZone: "UTC", dateStyle: "medium" });

export const weekday = (day: string): string =>
  new Date(day).toLocaleDateString("en-US", { timeZone: "UTC", weekday: "short" });

export const monthName = (month: string): string =>
  new Date(`${month}-01`).toLocaleDateString("en-US", { timeZone: "UTC", month: "long", year: "numeric" });

export function moment(instant: string, timeZone: string, seconds = false): string {
  const date = new Date(instant);
  return date.toLocaleString("en-US", {
    timeZone,
    year: date.getFullYear() === new Date().getFullYear() ? undefined : "numeric",
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    second: seconds ? "2-digit" : undefined,
    hourCycle: "h23",
  });
}

/** `cache_read` becomes "Cache read". */
export const sentence = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
