// What an explanation rests on, or leaves out. A reader who is not told would take it for the whole story.

import { DAY_MS } from "../../platform/calendar.ts";
import { count, counted } from "../../platform/counts.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Note } from "./answers.ts";
import { type Comparison, type Period, SIDES, type Side, wholeDaysIn } from "./periods.ts";
import type { Customers } from "./read/customers.ts";
import { OWNERS, type OwnerRows } from "./read/owners.ts";
import type { Row } from "./read/source.ts";
import { dollars, nameOf, nounOf } from "./wording.ts";

const noteIf = (holds: boolean, kind: Note["kind"], message: string): Note[] => (holds ? [{ kind, message }] : []);

function periodNotes({ before, after, selection }: Comparison, rows: OwnerRows, now: Date): Note[] {
  const lengthOf = (period: Period): string => {
    const days = wholeDaysIn(period, selection.timeZone) ?? (Number(period.end) - Number(period.start)) / DAY_MS;
    return Number.isInteger(days) ? counted(days, "day") : `${Number((days * 24).toFixed(2))} hours`;
  };
  return [
    ...noteIf(
      after.end > now || before.end > now,
      "period_not_over",
      `${after.end > now ? "This" : "The earlier"} period is not over. The calls that are still to come are missing from its volume.`,
    ),
    ...noteIf(
      lengthOf(before) !== lengthOf(after),
      "unequal_periods",
      `This period has ${lengthOf(after)} and the earlier one ${lengthOf(before)}. That difference is part of the volume.`,
    ),
    ...noteIf(
      before.start < after.end && after.start < before.end,
      "overlapping_periods",
      "The two periods overlap, so some calls are in both.",
    ),
    ...noteIf(
      (rows.before.length === 0) !== (rows.after.length === 0),
      "empty_period",
      `${rows.after.length === 0 ? "This" : "The earlier"} period has no calls, so the whole change is volume.`,
    ),
  ];
}

function callNotes(rows: OwnerRows): Note[] {
  const both = (figure: (row: Row) => number | Picodollars, spell: (sum: bigint) => string): [boolean, string] => {
    const sumOf = (side: Side): bigint => rows[side].reduce((sum, row) => sum + BigInt(figure(row)), 0n);
    const text = `${spell(sumOf("after"))} in this period and ${spell(sumOf("before"))} in the earlier one`;
    return [SIDES.some((side) => sumOf(side) > 0n), text];
  };
  const calls = (sum: bigint): string => count(Number(sum));
  // Where usage was not read, a call that lacks it cannot be told from one whose model has no price.
  const [hasUnpriced, unpriced] = both(
    ({ group, sums }) => (group.usage === "missing" ? 0 : sums.unpriced_calls),
    calls,
  );
  const [hasMissing, missing] = both(({ sums }) => sums.missing_usage_calls, calls);
  const [hasReported, reported] = both(
    ({ group, sums }) => (group.cost_source === "reported" ? sums.cost_usd : 0),
    dollars,
  );
  const [hasCovered, covered] = both(({ sums }) => sums.subscription_value_usd, dollars);
  return [
    ...noteIf(
      hasUnpriced,
      "unpriced_calls",
      `Calls that have no price are in no amount: ${unpriced}. The true change may differ.`,
    ),
    ...noteIf(
      hasMissing,
      "missing_usage",
      `Calls that reported no usage are left out, unless they had a cost: ${missing}.`,
    ),
    ...noteIf(
      hasReported,
      "reported_costs",
      `Some costs were reported with the calls: ${reported}. Whatever their tokens do not explain counts as price.`,
    ),
    ...noteIf(
      hasCovered,
      "subscriptions",
      `Calls under a subscription cost nothing here. By the token they would have cost ${covered}.`,
    ),
  ];
}

function detailNotes(rows: OwnerRows, { skipped, mingled }: Customers, horizon: Date | null): Note[] {
  const fields = [...OWNERS.filter((field) => !rows.fields.includes(field)), ...skipped];
  return [
    ...noteIf(
      horizon !== null,
      "archived",
      `Calls before ${horizon?.toISOString().slice(0, 10)} are archived. Their totals are in every amount, but they cannot be listed.`,
    ),
    ...noteIf(
      fields.length > 0,
      "fields_skipped",
      `No cause was looked for by ${fields.map(nounOf).join(", ")}: there are too many values, or no totals for this question.`,
    ),
    ...noteIf(
      mingled.length > 0,
      "owners_mingled",
      `The calls of ${mingled.map(nameOf).join(", ")} could not be read apart from the rest. Their changes among the ` +
        "contributors are exact, but their growth may show partly as model mix or tokens per call.",
    ),
  ];
}

export const notesOf = (
  comparison: Comparison,
  { rows, customers, horizon, now }: { rows: OwnerRows; customers: Customers; horizon: Date | null; now: Date },
): Note[] => [...periodNotes(comparison, rows, now), ...callNotes(rows), ...detailNotes(rows, customers, horizon)];
