import { DEFERRED_ROLLUPS, QUARTER_HOUR_MS, ROLLUPS, type Rollup } from "../ledger/rollups/tables.ts";
import { DAY_MS, HOUR_MS } from "../platform/calendar.ts";
import { type GroupField, isTimeField, storedField } from "./fields.ts";
import type { Range, Selection } from "./selection.ts";

/** One stretch of time and where its totals come from: a rollup, or with null the calls themselves. */
export interface Source {
  readonly rollup: Rollup | null;
  readonly range: Range;
  /** In place of both, the totals of this tag. The calls that lack it are what `all` has beyond those. */
  readonly byTag?: { readonly tag: string; readonly all: readonly Source[] };
}

export const readsCalls = ({ rollup, byTag }: Source): boolean => !rollup && !byTag;

export const isUtc = (timeZone: string): boolean => /^(Etc\/)?UTC$/i.test(timeZone);

export const rangeOf = (startMs: number, endMs: number): Range => ({
  start: Number.isFinite(startMs) ? new Date(startMs) : null,
  end: Number.isFinite(endMs) ? new Date(endMs) : null,
});

/** The stretch whose calls the deferred totals hold. */
export interface Counted {
  readonly startMs: number;
  readonly endMs: number;
}

const NOTHING: Counted = { startMs: -Infinity, endMs: -Infinity };

/** Gives the first rollup the whole buckets of the stretch, and the rest of them its two edges. */
function cover(startMs: number, endMs: number, [rollup, ...finer]: readonly Rollup[], counted: Counted): Source[] {
  if (startMs >= endMs) return [];
  if (!rollup) return [{ rollup: null, range: rangeOf(startMs, endMs) }];
  const held = rollup.isDeferred ? counted : { startMs, endMs };
  const firstMs = Math.ceil(Math.max(startMs, held.startMs) / rollup.bucketMs) * rollup.bucketMs;
  const lastMs = Math.floor(Math.min(endMs, held.endMs) / rollup.bucketMs) * rollup.bucketMs;
  if (firstMs >= lastMs) return cover(startMs, endMs, finer, counted);
  return [
    ...cover(startMs, firstMs, finer, counted),
    { rollup, range: rangeOf(firstMs, lastMs) },
    ...cover(lastMs, endMs, finer, counted),
  ];
}

/** Splits a selection, in order of time, among the narrowest tables that answer it exactly. */
export function planSources(
  { filters, range, timeZone }: Selection,
  groupBy: readonly GroupField[],
  counted = NOTHING,
): Source[] {
  const fields = [...filters.map((filter) => filter.field), ...groupBy];
  const dimensions = fields.flatMap((field) => (isTimeField(field) ? [] : storedField(field)));
  const splitsDays = groupBy.includes("hour") || (groupBy.some(isTimeField) && !isUtc(timeZone));
  // The calls of a few sessions are found sooner by their index.
  const listsEvery = (unit: string): boolean =>
    groupBy.some((field) => field === unit) &&
    filters.every(({ field, values }) => field !== unit || values.every((value) => value === null));
  const fitting = [...ROLLUPS, ...DEFERRED_ROLLUPS].filter(
    (rollup) =>
      dimensions.every((name) => rollup.dimensions.includes(name)) && (!rollup.unit || listsEvery(rollup.unit)),
  );
  const rollups = (splitsDays ? [QUARTER_HOUR_MS] : [DAY_MS, HOUR_MS, QUARTER_HOUR_MS]).flatMap(
    (bucketMs) => fitting.find((rollup) => rollup.bucketMs === bucketMs) ?? [],
  );
  const sources = cover(range.start?.getTime() ?? -Infinity, range.end?.getTime() ?? Infinity, rollups, counted);
  return sources.length > 0 ? sources : [{ rollup: null, range }];
}
