import { namesOfZone } from "../model/zone-names.ts";
import { UserError } from "../platform/errors.ts";
import type { Queryable } from "../platform/postgres/database.ts";

/** Postgres reads every zone's file to list them, so its list is kept. The names are in lower case. */
let known = new Set<string>();

/**
 * A name by which Postgres knows a time zone. It has its own list: some builds leave out old names that browsers
 * still use, and old builds lack the newest.
 */
export async function zoneInDatabase(db: Queryable, zone: string): Promise<string> {
  if (zone === "UTC" || known.has(zone.toLowerCase())) return zone;
  const find = (): string | undefined => namesOfZone(zone).find((name) => known.has(name.toLowerCase()));
  if (!find()) {
    const { rows } = await db.query<{ name: string }>("select lower(name) as name from pg_timezone_names");
    known = new Set(rows.map(({ name }) => name));
  }
  const name = find();
  if (name) return name;
  throw new UserError("invalid_input", `Invalid time_zone: the database does not know ${zone}. Update its zone files.`);
}
