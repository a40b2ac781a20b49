import { addDays, type Day, dayOf, daysBetween } from "../../../platform/calendar.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import type { GroupField } from "../../../query/fields.ts";
import { narrowed, type Selection } from "../../../query/selection.ts";
import { splitBy } from "../../../query/sums.ts";
import { type Comparison, type Period, SIDES, type Side, sideOf } from "../periods.ts";
import type { Cause } from "../split/causes.ts";
import { effectsOfCells } from "../split/cells.ts";
import { costOf, NO_PAIR, totalOf } from "../split/usage.ts";
import { CALLS_READ_MAX, hasTotals, MODEL_NAMES, modelOf, type Row, rowsBy, usageOf } from "./source.ts";

export interface Onset {
  readonly beganOn: Day | null;
  readonly release: { readonly service: string; readonly version: string } | null;
}

const UNKNOWN: Onset = { beganOn: null, release: null };
const DAYS_MAX = 400;

/** The first of these that can be read is used. */
const GROUPINGS: readonly (readonly GroupField[])[] = [
  ["day", ...MODEL_NAMES, "cost_source", "usage", "service", "service_version"],
  ["day", ...MODEL_NAMES],
];

type Days = Record<Side, Row[]> & { readonly zone: string };

async function readDays(db: Queryable, comparison: Comparison, cause: Cause, calls: number): Promise<Days | null> {
  const filters = cause.owner ? [{ field: cause.owner.field, values: [cause.owner.value] }] : [];
  // A user is a cause only if their calls were few enough to be read.
  const isFew = calls <= CALLS_READ_MAX || cause.owner?.field === "user_id";
  for (const groupBy of GROUPINGS) {
    // Most totals are by the UTC day.
    for (const timeZone of new Set([comparison.selection.timeZone, "UTC"])) {
      const selected = (side: Side): Selection => narrowed({ ...sideOf(comparison, side), timeZone }, ...filters);
      const kept = isFew ? [] : await Promise.all(SIDES.map((side) => hasTotals(db, selected(side), groupBy)));
      if (kept.includes(false)) continue;
      const before = await rowsBy(db, selected("before"), groupBy);
      const after = before && (await rowsBy(db, selected("after"), groupBy));
      if (before && after) return { before, after, zone: timeZone };
    }
  }
  return null;
}

function daysOf({ start, end }: Period, zone: string): Day[] {
  const first = dayOf(start, zone);
  return Array.from({ length: daysBetween(first, dayOf(end.getTime() - 1, zone)) + 1 }, (_, at) => addDays(first, at));
}

const cellsOn = (side: Side, rows: readonly Row[]) =>
  rows.map((row) => ({ ...NO_PAIR, [side]: usageOf(row), values: {}, model: modelOf(row), segment: 0 }));

const spendOf = (rows: readonly Row[]): number => Number(costOf(totalOf(cellsOn("after", rows)).after));

/** Where the run of days begins that stands out most. Its first day may have had only a part of the change. */
function startOfRun(amounts: readonly number[]): number | null {
  let best = { start: -1, score: 0, mean: 0 };
  for (let start = 0; start < amounts.length; start += 1) {
    let sum = 0;
    for (const [past, amount] of amounts.slice(start).entries()) {
      sum += amount;
      const score = sum / Math.sqrt(past + 1);
      if (score > best.score) best = { start, score, mean: sum / (past + 1) };
    }
  }
  let { start } = best;
  while (start > 0 && (amounts[start - 1] ?? 0) > best.mean / 4) start -= 1;
  return start < 0 ? null : start;
}

/** A version that is new, appeared as the effect began, and had the effect from its first day. */
function releaseOf(days: Days, beganOn: Day, effectOn: (rows: readonly Row[]) => number): Onset["release"] {
  const since = days.after.filter(({ group }) => (group.day ?? "") >= beganOn);
  const found = [...splitBy(days.after, "service")].flatMap(([service, served]) => {
    const earlier = days.before.filter(({ group }) => group.service === service);
    return [...splitBy(served, "service_version")].flatMap(([version, rows]) => {
      if (service === null || version === null || earlier.length === 0) return [];
      const [[day, first] = [null, []]] = splitBy(rows, "day");
      const isNew = !earlier.some(({ group }) => group.service_version === version);
      if (!isNew || (day !== beganOn && day !== addDays(beganOn, -1))) return [];
      // Per dollar spent, since a release may have had only an hour of its first day.
      const hasEffect = 2 * effectOn(first) * spendOf(since) >= effectOn(since) * spendOf(first);
      const later = effectOn(served.filter(({ group }) => (group.day ?? "") >= beganOn));
      return hasEffect && 2 * later >= effectOn(since) ? { service, version, effect: effectOn(rows) } : [];
    });
  });
  const [best] = found.sort((a, b) => b.effect - a.effect);
  return best ? { service: best.service, version: best.version } : null;
}

/** The day on which a cause began, and the release that brought it. `calls` is how many are selected in all. */
export async function onsetOf(db: Queryable, comparison: Comparison, cause: Cause, calls: number): Promise<Onset> {
  const isLong = ({ start, end }: Period): boolean => daysBetween(dayOf(start, "UTC"), dayOf(end, "UTC")) > DAYS_MAX;
  const days = SIDES.some((side) => isLong(comparison[side])) ? null : await readDays(db, comparison, cause, calls);
  if (!days) return UNKNOWN;
  const direction = cause.changeUsd < 0n ? -1 : 1;
  const earlier = [...splitBy(days.before, "canonical_model").values()].flatMap((rows) =>
    [...splitBy(rows, "canonical_provider").values()].map((same) => {
      const cells = cellsOn("before", same);
      return { ...totalOf(cells), values: {}, model: cells[0]?.model ?? "", segment: 0 };
    }),
  );
  const effectOn = (rows: readonly Row[]): number =>
    direction * Number(effectsOfCells([...earlier, ...cellsOn("after", rows)])[cause.effect]);

  const [daysBefore, daysAfter] = [daysOf(comparison.before, days.zone), daysOf(comparison.after, days.zone)];
  const [rowsBefore, rowsAfter] = [splitBy(days.before, "day"), splitBy(days.after, "day")];
  const callsOf = (rows: readonly Row[] = []): number => rows.reduce((sum, row) => sum + usageOf(row).calls, 0);
  // Calls follow the days of the week, so a day is held against the same weekday where the earlier period has it.
  const usualCallsOn = (day: Day): number => {
    const alike = daysBefore.filter((other) => daysBetween(other, day) % 7 === 0);
    const compared = alike.length > 0 ? alike : daysBefore;
    return compared.reduce((sum, other) => sum + callsOf(rowsBefore.get(other)), 0) / compared.length;
  };
  const start = startOfRun(
    daysAfter.map((day) =>
      cause.effect === "volume"
        ? direction * (callsOf(rowsAfter.get(day)) - usualCallsOn(day))
        : effectOn(rowsAfter.get(day) ?? []),
    ),
  );
  const beganOn = start === null ? undefined : daysAfter[start];
  if (!beganOn) return UNKNOWN;
  const followsCode = cause.effect !== "volume" && cause.effect !== "price";
  return { beganOn, release: followsCode ? releaseOf(days, beganOn, effectOn) : null };
}
