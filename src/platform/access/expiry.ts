import { z } from "zod";
import { addDays, DAY_MS, isDay, parseInstant, startOfDay } from "../calendar.ts";

const UNIT_MS: Readonly<Record<string, number>> = { h: DAY_MS / 24, d: DAY_MS };
const DATE_OR_INSTANT = "a date such as 2027-03-31, or an instant such as 2027-03-31T18:00:00Z";

/** A key that expires on a date works through the whole of that day, in UTC. */
const instantOf = (text: string): Date | null =>
  isDay(text) ? startOfDay(addDays(text, 1), "UTC") : parseInstant(text, "UTC");

function afterLifetime(text: string): Date | null {
  const [, count, unit = ""] = /^(\d{1,5}) ?(h|d)(?:ours?|ays?)?$/i.exec(text) ?? [];
  return count === undefined ? null : new Date(Date.now() + Number(count) * (UNIT_MS[unit.toLowerCase()] ?? 0));
}

/** For the configuration, where a lifetime would begin again at every start. */
export const expirySchema = z
  .string()
  .transform(instantOf)
  .pipe(z.date({ error: `must be ${DATE_OR_INSTANT}` }));

/** For a key that is being made. */
export const newExpirySchema = z
  .string()
  .transform((text) => afterLifetime(text) ?? instantOf(text))
  .pipe(z.date({ error: `must be a lifetime such as 90d or 12h, ${DATE_OR_INSTANT}` }))
  .refine((instant) => instant.getTime() > Date.now(), "is in the past");

export const hasExpired = (expiresAt: Date | null): boolean => expiresAt !== null && expiresAt.getTime() <= Date.now();
