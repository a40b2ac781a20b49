// Advice reads single calls, at some microseconds each, so of a busy period it reads a sample. That is made of unbroken
// stretches, because repeats and loops show only among calls that follow each other.

import { HOUR_MS } from "../../../platform/calendar.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { Parameters, type Selection, whereSql } from "../../../query/selection.ts";
import { sumsBy } from "../../../query/sums.ts";

export interface SampleSize {
  /** A period with no more calls than this is read whole. */
  readonly wholeCallsMax: number;
  readonly calls: number;
}

export const USUAL_SAMPLE: SampleSize = { wholeCallsMax: 100_000, calls: 50_000 };

const STRETCHES = 25;
/** Its multiples spread evenly, and keep the stretches from all falling at one time of day. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** From the first call to the last. A stretch that reaches the end of the period has no last. */
interface Stretch {
  readonly first: Date;
  readonly last: Date | null;
}

/** One start within each equal share of the calls, so that a busy hour is as likely to be read as its calls deserve. */
async function startsOf(db: Queryable, selection: Selection, size: SampleSize): Promise<Date[]> {
  const { rows } = await sumsBy(db, { ...selection, timeZone: "UTC" }, ["hour"], ["calls"]);
  const total = rows.reduce((sum, { sums }) => sum + sums.calls, 0);
  const places = Array.from(
    { length: STRETCHES },
    (_, index) => (index * total + ((index * GOLDEN_RATIO) % 1) * Math.max(0, total - size.calls)) / STRETCHES,
  );
  let before = 0;
  return rows.flatMap(({ group, sums }) => {
    const shares = places.map((place) => (place - before) / sums.calls).filter((share) => share >= 0 && share < 1);
    before += sums.calls;
    return shares.map((share) => new Date(Date.parse(group.hour ?? "") + share * HOUR_MS));
  });
}

/** Stretches that hold about `size.calls` of a selection's calls between them. */
export async function sampleOf(db: Queryable, selection: Selection, size: SampleSize): Promise<Stretch[]> {
  const starts = await startsOf(db, selection, size);
  const parameters = new Parameters();
  const selected = whereSql(selection, parameters);
  const lasts = starts.map(
    (start) => `(select called_at from calls where ${selected} and called_at >= ${parameters.add(start, "timestamptz")}
      order by called_at offset ${Math.ceil(size.calls / STRETCHES) - 1} limit 1)`,
  );
  const { rows } = await db.query<{ lasts: (Date | null)[] }>(
    `select array[${lasts.join(", ")}]::timestamptz[] as lasts`,
    parameters.values,
  );
  return starts.map((first, index) => ({ first, last: rows[0]?.lasts[index] ?? null }));
}

/** The condition that picks a sample's calls. */
export const inSampleSql = (stretches: readonly Stretch[], parameters: Parameters): string =>
  stretches
    .map(({ first, last }) => [first, last ?? "infinity"].map((time) => parameters.add(time, "timestamptz")))
    .map(([first, last]) => `called_at between ${first} and ${last}`)
    .join(" or ") || "false";
