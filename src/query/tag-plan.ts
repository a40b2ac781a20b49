import { type TagCoverage, tagCoverage } from "../ledger/rollups/tag-gaps.ts";
import { TAG_DIMENSIONS } from "../ledger/rollups/tag-totals.ts";
import { addDays, DAY_MS, dayOf, startOfDay } from "../platform/calendar.ts";
import type { Queryable } from "../platform/postgres/database.ts";
import { type GroupField, isTag, isTimeField, storedField, TAG_PREFIX } from "./fields.ts";
import { type Counted, isUtc, planSources, rangeOf, type Source } from "./plan.ts";
import type { Selection } from "./selection.ts";

/** The nearest midnight in any of the zones, at or after an instant, or with -1 at or before it. */
function nearestMidnight(ms: number, zones: readonly string[], direction: 1 | -1): number {
  if (!Number.isFinite(ms)) return ms;
  const midnights = zones.map((zone) => {
    const day = dayOf(ms, zone);
    const before = startOfDay(day, zone).getTime();
    return direction < 0 || before === ms ? before : startOfDay(addDays(day, 1), zone).getTime();
  });
  return direction > 0 ? Math.min(...midnights) : Math.max(...midnights);
}

/** The stretches of a selection, in order, that a tag's totals answer exactly. */
function coveredStretches(selection: Selection, isByTime: boolean, coverage: TagCoverage): [number, number][] {
  const { range, timeZone } = selection;
  const isByLocalTime = isByTime && !isUtc(timeZone);
  if (isByLocalTime && timeZone !== coverage.timeZone) return [];
  const zonesAt = (ms: number): string[] => (ms >= coverage.zonedSinceMs ? ["UTC", coverage.timeZone] : ["UTC"]);
  const startMs = Math.max(range.start?.getTime() ?? -Infinity, isByLocalTime ? coverage.zonedSinceMs : -Infinity);
  const endMs = Math.min(range.end?.getTime() ?? Infinity, coverage.untilMs);
  const lastMs = nearestMidnight(endMs, zonesAt(endMs), -1);
  let firstMs = nearestMidnight(startMs, zonesAt(startMs), 1);
  const stretches: [number, number][] = [];
  for (const gapMs of [...coverage.gapsMs, Infinity]) {
    if (firstMs < Math.min(gapMs, lastMs)) stretches.push([firstMs, Math.min(gapMs, lastMs)]);
    firstMs = Math.max(firstMs, gapMs + DAY_MS);
  }
  return stretches;
}

/** Each stretch makes the statement longer, so beyond this many the rest of a period is read from the calls. */
const STRETCHES_MAX = 8;

/** Gives the way to split a selection among tables. For a report about one tag, that depends on the tag's totals. */
export async function plannerFor(
  db: Queryable,
  asked: Selection,
  groupBy: readonly GroupField[],
  counted: Counted,
): Promise<(selection: Selection) => Source[]> {
  const fields = [...asked.filters.map(({ field }) => field), ...groupBy];
  const [field, ...otherTags] = new Set(fields.filter(isTag));
  const fits = fields.every((one) =>
    isTimeField(one) ? one !== "hour" : isTag(one) || TAG_DIMENSIONS.includes(storedField(one)),
  );
  if (field === undefined || otherTags.length > 0 || !fits)
    return (selection) => planSources(selection, groupBy, counted);
  const tag = field.slice(TAG_PREFIX.length);
  const coverage = await tagCoverage(db, tag, asked.tenantId);
  const untagged = groupBy.filter((one) => !isTag(one));
  return (selection) => {
    const filters = selection.filters.filter((filter) => !isTag(filter.field));
    const sources: Source[] = [];
    let doneMs = selection.range.start?.getTime() ?? -Infinity;
    const readCallsUntil = (ms: number): void => {
      if (doneMs < ms) sources.push({ rollup: null, range: rangeOf(doneMs, ms) });
    };
    for (const [startMs, endMs] of coveredStretches(selection, groupBy.some(isTimeField), coverage).slice(
      0,
      STRETCHES_MAX,
    )) {
      const range = rangeOf(startMs, endMs);
      const all = planSources({ ...selection, filters, range }, untagged);
      if (all.some(({ rollup }) => !rollup)) continue;
      readCallsUntil(startMs);
      sources.push({ rollup: null, range, byTag: { tag, all } });
      doneMs = endMs;
    }
    readCallsUntil(selection.range.end?.getTime() ?? Infinity);
    return sources.length > 0 ? sources : [{ rollup: null, range: selection.range }];
  };
}
