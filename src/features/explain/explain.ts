import type { Queryable } from "../../platform/postgres/database.ts";
import { horizonWithin } from "../../query/retention.ts";
import { sumsBy } from "../../query/sums.ts";
import type { Explanation } from "./answers.ts";
import { notesOf } from "./notes.ts";
import { boundsOf, type Comparison, SIDES, type Side, sideOf, wholeDaysIn } from "./periods.ts";
import { cellsOf } from "./read/cells.ts";
import { readCustomers } from "./read/customers.ts";
import { type Onset, onsetOf } from "./read/onset.ts";
import { OWNERS, readOwners } from "./read/owners.ts";
import { type Cause, causesOf, MODEL_FIELDS } from "./split/causes.ts";
import { effectsOfCells, type Owner } from "./split/cells.ts";
import { contributorsOf, moversIn } from "./split/contributors.ts";
import { grossOf } from "./split/effects.ts";
import { inSegments } from "./split/segments.ts";
import { changeOf, costOf, totalOf } from "./split/usage.ts";
import { sentenceOf, summaryOf } from "./wording.ts";

/** A user or a tag's value is read apart from the rest if it moved by one part in this many of all that moved. */
const CUSTOMER_PARTS = 30n;

const originOf = (owner: Owner | null, onset: Onset | undefined) => ({
  began_on: onset?.beganOn ?? null,
  release: onset?.release ?? null,
  filter: owner ? { [owner.field]: owner.value } : {},
});

/** Why the cost of the same selection of calls differs between two periods. */
export async function explain(db: Queryable, comparison: Comparison, now = new Date()): Promise<Explanation> {
  const counts = await Promise.all(SIDES.map((side) => sumsBy(db, sideOf(comparison, side), [], ["calls"])));
  const calls = counts.reduce((sum, { rows }) => sum + (rows[0]?.sums.calls ?? 0), 0);
  const rows = await readOwners(db, comparison, calls);
  const leastUsd = grossOf(effectsOfCells(cellsOf(rows))) / CUSTOMER_PARTS;
  const customers = await readCustomers(db, comparison, { fields: rows.fields, calls, leastUsd });
  const kept = OWNERS.filter((field) => rows.fields.includes(field));
  const owners = [...kept, ...customers.takenOut.map(({ field }) => field)];

  const cells = inSegments(cellsOf(rows, customers), owners);
  const causes: (Cause & Onset)[] = await Promise.all(
    causesOf(cells, owners).map(async (cause) => ({ ...cause, ...(await onsetOf(db, comparison, cause, calls)) })),
  );
  const movers = [...[...kept, ...MODEL_FIELDS].flatMap((field) => moversIn(cells, field)), ...customers.movers];

  const total = totalOf(cells);
  const { timeZone } = comparison.selection;
  const totalsOf = (side: Side): Explanation["period"] => ({
    ...boundsOf(comparison[side], timeZone),
    calls: rows[side].reduce((sum, { sums }) => sum + sums.calls, 0),
    cost_usd: costOf(total[side]),
  });
  const horizon = (await horizonWithin(db, comparison.before)) ?? (await horizonWithin(db, comparison.after));
  return {
    period: totalsOf("after"),
    against: totalsOf("before"),
    time_zone: timeZone,
    change_usd: changeOf(total),
    effects: effectsOfCells(cells),
    summary: summaryOf(costOf(total.before), costOf(total.after)),
    causes: causes.map((cause) => ({
      effect: cause.effect,
      field: cause.owner?.field ?? null,
      value: cause.owner?.value ?? null,
      change_usd: cause.changeUsd,
      ...originOf(cause.owner, cause),
      sentence: sentenceOf(cause, cause.cells.length < cells.length, wholeDaysIn(comparison.after, timeZone) === 1),
    })),
    other_usd: causes.reduce((rest, { changeUsd }) => rest - changeUsd, changeOf(total)),
    contributors: contributorsOf(cells, movers, causes).map((one) => ({
      field: one.field,
      value: one.value,
      change_usd: one.changeUsd,
      cost_usd: one.afterUsd,
      against_cost_usd: one.beforeUsd,
      other_causes_usd: one.otherCausesUsd,
      effect: one.effect,
      ...originOf(one, one.cause),
    })),
    notes: notesOf(comparison, { rows, customers, horizon, now }),
  };
}
