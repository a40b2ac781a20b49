// Turns label sets into the labels and amounts that are served.

import type { Sample } from "./family.ts";
import { keyOf, type LabelSet, type LabelSets } from "./label-sets.ts";
import { ALL_VALUES, exposedName } from "./labels.ts";
import { type Amounts, addAmounts } from "./measures.ts";

/** One side, added or reversed, of one label set. */
export interface Side {
  readonly labels: Sample["labels"];
  readonly amounts: Amounts;
  /** Whether cost and calls are served while they are zero. */
  readonly servesZeros: boolean;
}

export type SideName = "added" | "reversed";

/** The labels that lean histograms keep. */
const LEAN_LABELS = ["provider", "model"];

function labelsOf({ layout }: LabelSets, values: readonly string[]): Record<string, string> {
  const pairs = layout.labels.map((label, index) => [exposedName(label), values[index] ?? ""]);
  return Object.fromEntries(layout.onlyTenant === "" ? pairs.slice(1) : pairs);
}

export const labelNamesOf = (sheet: LabelSets): string[] => Object.keys(labelsOf(sheet, []));

/** A sheet that has never been swept has neither of these labels. */
export const sweepLabel = (sweep: number, name = "sweep"): Sample["labels"] =>
  sweep > 0 ? { [name]: String(sweep) } : {};

const sideOf = (sheet: LabelSets, set: LabelSet, side: SideName, lean: boolean): Side => ({
  labels: { ...labelsOf(sheet, set.values), ...sweepLabel(set.sweep, set.kind === "idle" ? "idle" : "sweep") },
  amounts: set[side],
  servesZeros: !lean && set.kind !== "idle",
});

export const counterSides = (sheet: LabelSets, side: SideName, lean: boolean): Side[] =>
  sheet.all().map((set) => sideOf(sheet, set, side, lean));

/** Only a histogram's rate is of use, so idle sets have none. */
export function histogramSides(sheet: LabelSets, side: SideName, lean: boolean): Side[] {
  const sets = sheet.all().filter(({ kind }) => kind !== "idle");
  if (!lean) return sets.map((set) => sideOf(sheet, set, side, lean));
  const { labels, onlyTenant } = sheet.layout;
  const merged = new Map<string, Side>();
  for (const set of sets) {
    const values = set.values.map((value, index) => (LEAN_LABELS.includes(labels[index] ?? "") ? value : ALL_VALUES));
    values[0] = onlyTenant ?? ALL_VALUES;
    const sum = merged.get(keyOf(values)) ?? {
      // A sweep lowers these sums, so each one begins new series.
      labels: { ...labelsOf(sheet, values), ...sweepLabel(sheet.sweeps) },
      amounts: new Map(),
      servesZeros: false,
    };
    merged.set(keyOf(values), sum);
    addAmounts(sum.amounts, set[side]);
  }
  return [...merged.values()];
}
