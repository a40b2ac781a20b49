// A field overflows when one tenant's calls have too many values of it on one UTC day, as when ids get into
// endpoints. That day's totals then only tell the calls that have the field from those that lack it.

import { DAY_MS } from "../../platform/calendar.ts";
import { bucketSql, dimensionOfCall, SHARED_ROLLUPS } from "./tables.ts";

/** What totals hold in place of each value of a field that has overflowed. The views in `sql/` pass it on. */
export const TOO_MANY = "(too many)";

/** The product chooses the values of these, or tells totals apart by them. */
const NEVER_OVERFLOWING = ["tenant_id", "status", "usage", "call_kind", "cost_source", "findings"];

export const BOUNDED_FIELDS: readonly string[] = [
  ...new Set(SHARED_ROLLUPS.flatMap(({ dimensions }) => dimensions)),
].filter((field) => !NEVER_OVERFLOWING.includes(field));

/** An array of the fields that have overflowed for any tenant on any day. */
export const OVERFLOWED_FIELDS_SQL = "array(select distinct unnest(fields) from rollup_overflows)";

/**
 * The value that totals keep of a dimension of a call. `overflowed` is the result of `OVERFLOWED_FIELDS_SQL`, so that
 * other fields cost nothing.
 */
export function keptDimension(dimension: string, overflowed: readonly string[]): string {
  if (!overflowed.includes(dimension)) return dimensionOfCall(dimension);
  return `case when ${dimension} is not null and (tenant_id, ${bucketSql("called_at", DAY_MS)}) in (
      select tenant_id, day from rollup_overflows where '${dimension}' = any(fields))
    then '${TOO_MANY}' else ${dimension} end`;
}
