import { formatDecimal } from "../../platform/money.ts";
import type { Snapshot } from "./counters.ts";
import { type Family, gauge, type Sample } from "./family.ts";
import { exposedName } from "./labels.ts";
import {
  type Amounts,
  BACKFILLED_COUNTERS,
  COUNTERS,
  HISTOGRAMS,
  type LedgerCounter,
  type LedgerHistogram,
} from "./measures.ts";

/** One side, added or reversed, of one label set. */
interface Side {
  readonly labels: Sample["labels"];
  readonly amounts: Amounts;
}

/** Prometheus holds floats. The exact total is rounded once, here. */
export const sampleValue = (units: bigint, places: number): number => Number(formatDecimal(units, places));

function counterSamples({ measures, places }: LedgerCounter, { labels, amounts }: Side): Sample[] {
  return measures
    .filter(({ name, alwaysServed }) => alwaysServed || amounts.has(name))
    .map((measure) => ({
      labels: { ...labels, ...measure.labels },
      value: sampleValue(amounts.get(measure.name) ?? 0n, places),
    }));
}

function histogramSamples(name: string, { buckets, sumMs }: LedgerHistogram, { labels, amounts }: Side): Sample[] {
  if (![...buckets, sumMs].some((measure) => amounts.has(measure.name))) return [];
  const samples: Sample[] = [];
  let calls = 0;
  for (const bucket of buckets) {
    calls += Number(amounts.get(bucket.name) ?? 0n);
    const le = Number.isFinite(bucket.boundMs) ? String(bucket.boundMs / 1000) : "+Inf";
    samples.push({ metricName: `${name}_bucket`, labels: { ...labels, le }, value: calls });
  }
  samples.push(
    { metricName: `${name}_sum`, labels, value: sampleValue(amounts.get(sumMs.name) ?? 0n, 3) },
    { metricName: `${name}_count`, labels, value: calls },
  );
  return samples;
}

const counterFamily = (counter: LedgerCounter, name: string, help: string, sides: readonly Side[]): Family => ({
  name,
  help,
  type: "counter",
  values: sides.flatMap((side) => counterSamples(counter, side)),
});

const histogramFamily = (histogram: LedgerHistogram, name: string, help: string, sides: readonly Side[]): Family => ({
  name,
  help,
  type: "histogram",
  values: sides.flatMap((side) => histogramSamples(name, histogram, side)),
});

const reversalHelp = (name: string): string => `What was taken back from ${name}. Subtract it to get the net figure.`;

/** Every counter and histogram, each followed by its reversal. */
export function ledgerFamilies({ labels, sets, setsMax, tenantId }: Snapshot): Family[] {
  const whose: Sample["labels"] = tenantId === null ? {} : { tenant: tenantId };
  const names = labels.map(exposedName);
  const sidesOf = (side: "added" | "reversed"): Side[] =>
    sets.map((set) => ({
      labels: Object.fromEntries(names.map((name, index) => [name, set.values[index] ?? ""])),
      amounts: set[side],
    }));
  const added = sidesOf("added");
  const reversed = sidesOf("reversed");
  return [
    gauge(
      "spanledger_labels_info",
      "The labels on the ledger's counters. The recording rules tell a new series from a renamed one by it.",
      [{ labels: { labels: names.toSorted().join(",") }, value: 1 }],
    ),
    gauge("spanledger_metric_label_sets", "Combinations of label values that have counters.", [
      { labels: whose, value: sets.length },
    ]),
    gauge("spanledger_metric_label_sets_max", "The limit on combinations of label values, metrics.label_sets_max.", [
      { labels: whose, value: setsMax },
    ]),
    ...[...COUNTERS, ...BACKFILLED_COUNTERS].flatMap((counter) => {
      const name = `spanledger_${counter.name}_total`;
      return [
        counterFamily(counter, name, counter.help, added),
        counterFamily(counter, `spanledger_${counter.reversedName}_total`, reversalHelp(name), reversed),
      ];
    }),
    ...HISTOGRAMS.flatMap((histogram) => {
      const name = `spanledger_${histogram.name}_seconds`;
      return [
        histogramFamily(histogram, name, histogram.help, added),
        histogramFamily(histogram, `spanledger_${histogram.name}_reversed_seconds`, reversalHelp(name), reversed),
      ];
    }),
  ];
}
