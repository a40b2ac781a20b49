import { USD_DECIMALS } from "../../platform/money.ts";
import { type Family, gauge, type Sample } from "./family.ts";
import { type LabelSets, netOf } from "./label-sets.ts";
import { exposedName, OVERFLOW } from "./labels.ts";
import { sampleValue } from "./ledger-families.ts";

/** How much of the room for label sets is used, and how much spend has found none. */
export function roomFamilies(sheet: LabelSets): Family[] {
  const { labels, onlyTenant, label_sets_max } = sheet.layout;
  const whose: Sample["labels"] = onlyTenant ? { tenant: onlyTenant } : {};
  const one = (value: number): Sample[] => [{ labels: whose, value }];
  const sets = sheet.all();
  const overflowed = sets.filter(({ values }) => values.includes(OVERFLOW));
  const costs = overflowed.map((set) => ({ values: set.values, cost: netOf(set).get("cost") ?? 0n }));
  const overflowOf = (label: string, index: number): Sample => ({
    labels: { ...whose, label: exposedName(label) },
    value: sampleValue(
      costs.reduce((sum, { values, cost }) => (values[index] === OVERFLOW ? sum + cost : sum), 0n),
      USD_DECIMALS,
    ),
  });
  return [
    gauge("spanledger_metric_label_sets", "Combinations of label values that have counters.", one(sets.length)),
    gauge("spanledger_metric_label_sets_max", "The setting metrics.label_sets_max.", one(label_sets_max)),
    gauge(
      "spanledger_metric_overflow_cost_usd",
      "The net spend so far that has __overflow__ as its value of a label, in US dollars.",
      labels.map(overflowOf),
    ),
    {
      name: "spanledger_metric_sweeps_total",
      help: "How often the room of idle label sets has been freed.",
      type: "counter",
      values: one(sheet.sweeps),
    },
  ];
}
