import { formatDecimal } from "../../platform/money.ts";
import type { Snapshot } from "./counters.ts";
import { type Family, gauge, type Sample } from "./family.ts";
import type { LabelSets } from "./label-sets.ts";
import {
  BACKFILLED_COUNTERS,
  CALL_ERRORS,
  COUNTERS,
  HISTOGRAMS,
  type LedgerCounter,
  type LedgerHistogram,
} from "./measures.ts";
import { counterSides, histogramSides, labelNamesOf, type Side, sweepLabel } from "./sides.ts";

/** Prometheus holds floats. The exact total is rounded once, here. */
export const sampleValue = (units: bigint, places: number): number => Number(formatDecimal(units, places));

function counterSamples({ measures, places }: LedgerCounter, { labels, amounts, servesZeros }: Side): Sample[] {
  return measures
    .filter(({ name, alwaysServed }) => (alwaysServed && servesZeros) || amounts.has(name))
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

function counterFamilies(counters: readonly LedgerCounter[], sheet: LabelSets, lean: boolean): Family[] {
  const [added, reversed] = [counterSides(sheet, "added", lean), counterSides(sheet, "reversed", lean)];
  return counters.flatMap((counter) => {
    const name = `spanledger_${counter.name}_total`;
    return [
      counterFamily(counter, name, counter.help, added),
      counterFamily(counter, `spanledger_${counter.reversedName}_total`, reversalHelp(name), reversed),
    ];
  });
}

function histogramFamilies(sheet: LabelSets, lean: boolean): Family[] {
  const [added, reversed] = [histogramSides(sheet, "added", lean), histogramSides(sheet, "reversed", lean)];
  return HISTOGRAMS.flatMap((histogram) => {
    const name = `spanledger_${histogram.name}_seconds`;
    return [
      histogramFamily(histogram, name, histogram.help, added),
      histogramFamily(histogram, `spanledger_${histogram.name}_reversed_seconds`, reversalHelp(name), reversed),
    ];
  });
}

/** Every counter and histogram, each followed by its reversal. */
export const ledgerFamilies = ({ calls, errors, lean }: Snapshot): Family[] => [
  gauge(
    "spanledger_labels_info",
    "The labels on the ledger's counters. The recording rules tell a new series from a renamed one by it.",
    // Rules that know nothing of idle series then take a sweep for a change of labels, and not for spend.
    [{ labels: { labels: labelNamesOf(calls).toSorted().join(","), ...sweepLabel(calls.sweeps) }, value: 1 }],
  ),
  ...counterFamilies([...COUNTERS, ...BACKFILLED_COUNTERS], calls, lean),
  ...counterFamilies([CALL_ERRORS], errors, lean),
  ...histogramFamilies(calls, lean),
];
