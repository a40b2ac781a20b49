// What the counters do with calls that were counted long ago: in a rebuild, and when those are archived.

import type { Change } from "./changes.ts";
import { keyOf, type LabelSet, netOf, post } from "./label-sets.ts";
import { type Amounts, addAmounts } from "./measures.ts";
import { type Entry, entriesOf, type Sheets } from "./sheets.ts";

export function addTo(placed: Map<LabelSet, Amounts>, set: LabelSet, amounts: Amounts): void {
  placed.set(set, addAmounts(placed.get(set) ?? new Map(), amounts));
}

/** Where old calls lie. Once a sheet has been swept, it knows that only by the labels that last. */
export async function placeOldCalls(sheets: Sheets, changes: AsyncIterable<Change>): Promise<Map<LabelSet, Amounts>> {
  const placed = new Map<LabelSet, Amounts>();
  for await (const change of changes) {
    for (const { name, values, amounts } of entriesOf(change)) {
      const sheet = sheets.of(name);
      addTo(placed, sheet.place(sheet.sweeps > 0 ? sheet.coarse(values) : values), amounts);
    }
  }
  return placed;
}

/**
 * Posts what it takes for the sheets to equal the calls, as backfill. A swept sheet is compared by the labels that
 * last, or every set that was swept would come back.
 */
export async function postDifferences(sheets: Sheets, changes: AsyncIterable<Change>): Promise<void> {
  const bySet = new Map<LabelSet, Amounts>();
  const byLastingLabels = new Map<string, Entry>();

  function note({ name, values, amounts }: Entry, set?: LabelSet): void {
    const sheet = sheets.of(name);
    if (sheet.sweeps === 0) {
      addTo(bySet, set ?? sheet.place(values), amounts);
      return;
    }
    const coarse = sheet.coarse(values);
    const key = keyOf([name.audience, ...coarse]);
    const entry = byLastingLabels.get(key) ?? { name, values: coarse, amounts: new Map() };
    byLastingLabels.set(key, entry);
    addAmounts(entry.amounts, amounts);
  }

  for (const [name, set] of sheets.sets()) {
    const amounts = addAmounts(new Map(set.archived), netOf(set), -1n);
    if (name.family === "calls") note({ name, values: set.values, amounts }, set);
  }
  for await (const change of changes) for (const entry of entriesOf(change)) note(entry);
  for (const { name, values, amounts } of byLastingLabels.values()) {
    if ([...amounts.values()].some((amount) => amount !== 0n)) addTo(bySet, sheets.of(name).place(values), amounts);
  }
  for (const [set, difference] of bySet) post(set, difference, true);
}
