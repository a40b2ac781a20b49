// A report by a field that has overflowed reads the calls of that tenant and day, and totals for all the rest.

import { BOUNDED_FIELDS } from "../ledger/rollups/overflow.ts";
import { DAY_MS } from "../platform/calendar.ts";
import { isStalePlan, type Queryable } from "../platform/postgres/database.ts";
import { type GroupField, isTimeField, storedField } from "./fields.ts";
import { type Counted, rangeOf } from "./plan.ts";
import { Parameters, type Range, type Selection } from "./selection.ts";

/** A tenant's UTC day whose totals lack some fields. */
interface Overflow {
  readonly tenantId: string;
  readonly dayMs: number;
}

/** What the totals can and cannot tell one report. */
export interface Coverage {
  readonly counted: Counted;
  /** In order of time. */
  readonly overflows: readonly Overflow[];
  /** A condition that fails its statement if there are more overflows by the time that it runs. */
  unchangedSql(parameters: Parameters): string;
}

/** Totals always know whether a call has a field, so a filter on that alone does not count. */
function fieldsAsked({ filters }: Selection, groupBy: readonly GroupField[]): string[] {
  const byValue = filters.filter(({ values }) => values.some((value) => value !== null)).map(({ field }) => field);
  const asked = [...byValue, ...groupBy].flatMap((field): string[] => (isTimeField(field) ? [] : [storedField(field)]));
  return BOUNDED_FIELDS.filter((field) => asked.includes(field));
}

function overflowsSql({ tenantId, range }: Selection, fields: readonly string[], parameters: Parameters): string {
  const conditions = [
    `fields && ${parameters.add(fields, "text[]")}`,
    ...(tenantId === null ? [] : [`tenant_id = ${parameters.add(tenantId, "text")}`]),
    ...(range.start ? [`day > ${parameters.add(range.start.toISOString(), "timestamptz")} - interval '24 hours'`] : []),
    ...(range.end ? [`day < ${parameters.add(range.end.toISOString(), "timestamptz")}`] : []),
  ];
  return `rollup_overflows where ${conditions.join(" and ")}`;
}

const msOf = (time: string): string => `1000 * date_part('epoch', coalesce(${time}, '-infinity'))`;

export async function coverageOf(
  db: Queryable,
  selection: Selection,
  groupBy: readonly GroupField[],
): Promise<Coverage> {
  const [fields, parameters] = [fieldsAsked(selection, groupBy), new Parameters()];
  const { rows } = await db.query<Counted & { overflows: Overflow[] | null }>(
    `select ${msOf("horizon")} as "startMs", ${msOf("counted_until")} as "endMs", (
       select json_agg(json_build_object('tenantId', tenant_id, 'dayMs', ${msOf("day")}) order by day)
       from ${overflowsSql(selection, fields, parameters)}) as overflows
     from rollup_progress, retention`,
    parameters.values,
  );
  if (!rows[0]) throw new Error("The table rollup_progress or retention has lost its row.");
  const overflows = rows[0].overflows ?? [];
  return {
    counted: rows[0],
    overflows,
    unchangedSql(later) {
      if (fields.length === 0) return "true";
      const count = `select count(*) from ${overflowsSql(selection, fields, later)}`;
      return `require_fresh_plan((${count}) = ${later.add(overflows.length, "bigint")})`;
    },
  };
}

/** The stretches of a range on which some tenant has an overflow, in order. */
export function overflowedRanges({ overflows }: Coverage, { start, end }: Range): Range[] {
  const stretches: [number, number][] = [];
  for (const { dayMs } of overflows) {
    const last = stretches.at(-1);
    if (last && dayMs <= last[1]) last[1] = dayMs + DAY_MS;
    else stretches.push([dayMs, dayMs + DAY_MS]);
  }
  return stretches.flatMap(([firstMs, lastMs]) => {
    const [startMs, endMs] = [Math.max(firstMs, Number(start ?? -Infinity)), Math.min(lastMs, Number(end ?? Infinity))];
    return startMs < endMs ? [rangeOf(startMs, endMs)] : [];
  });
}

/** The test that a row, whose time is in the column `time`, is of a tenant and day with an overflow. */
export function isOverflowedSql({ overflows }: Coverage, time: string, parameters: Parameters): string {
  const tenants = [...new Set(overflows.map(({ tenantId }) => tenantId))];
  const keys = overflows.map(({ dayMs, tenantId }) => `${dayMs / DAY_MS} ${tenantId}`);
  const day = `floor(date_part('epoch', ${time}) / ${DAY_MS / 1000})::int`;
  return `(tenant_id = any(${parameters.add(tenants, "text[]")})
    and ${day}::text || ' ' || tenant_id = any(${parameters.add(keys, "text[]")}))`;
}

/** Runs a report once more if a field overflowed between its planning and its statement. */
export async function replanning<Result>(report: () => Promise<Result>): Promise<Result> {
  try {
    return await report();
  } catch (error) {
    if (!isStalePlan(error)) throw error;
    // Inside a transaction nothing more can run, and the first error is the one that says why.
    return report().catch(() => Promise.reject(error));
  }
}
