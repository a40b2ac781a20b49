import { NO_USAGE, type Sum, sumOfCalls } from "../../ledger/rollups/tables.ts";
import { ONE_USD, USD_DECIMALS } from "../../platform/money.ts";

/** One whole number that is kept for every label set. Its name is a key in stored data. */
export interface Measure {
  readonly name: string;
  /** An aggregate over rows that have a `sign` and the `MEASURED_COLUMNS`. */
  readonly sql: string;
}

export interface CounterMeasure extends Measure {
  readonly labels?: Readonly<Record<string, string>>;
  /** Served even while it is zero. Most measures stay zero for most label sets, and are left out until they move. */
  readonly alwaysServed?: boolean;
}

/** Served as `spanledger_<name>_total`, with what corrections took back as `spanledger_<reversedName>_total`. */
export interface LedgerCounter {
  readonly name: string;
  readonly reversedName: string;
  readonly help: string;
  /** The decimal places in its measures' whole numbers. */
  readonly places: number;
  readonly measures: readonly CounterMeasure[];
  /** Whether the part that is backfilled is served too, so that alerts can leave it out. */
  readonly tellsBackfill?: boolean;
}

/** Served as `spanledger_<name>_seconds`, with what corrections took back as `spanledger_<name>_reversed_seconds`. */
export interface LedgerHistogram {
  readonly name: string;
  readonly help: string;
  /** Each holds only the calls above the bound before it, so that a reversal is a valid histogram too. */
  readonly buckets: readonly (Measure & { readonly boundMs: number })[];
  readonly sumMs: Measure;
}

export const MEASURED_COLUMNS = `failed, prompt_tokens, completion_tokens, cache_read_tokens, cache_write_tokens,
  reasoning_tokens, usage_details, latency_ms, first_token_ms, cost_usd, cache_savings_usd, saved_by_cache_usd,
  saved_by_cascade_usd, saved_by_compression_usd`;

const callsWhere = (condition: string): string => `sum(sign) filter (where ${condition})`;
const total = (value: string): string => `sum(sign * (${value}))`;
const picodollars = (column: Sum): string => `trunc(${sumOfCalls(column, true)} * ${ONE_USD})`;

const tokens = (type: string, value: string): CounterMeasure => ({
  name: `${type}_tokens`,
  sql: total(value),
  labels: { token_type: type },
});

const saved = (technique: "cache" | "cascade" | "compression"): CounterMeasure => ({
  name: `saved_by_${technique}`,
  sql: picodollars(`saved_by_${technique}_usd`),
  labels: { technique },
});

const FAILED_CALLS: Measure = { name: "failed_calls", sql: callsWhere("failed") };

export const COUNTERS: readonly LedgerCounter[] = [
  {
    name: "cost_usd",
    reversedName: "cost_reversed_usd",
    help: "Spend on model calls, in US dollars.",
    tellsBackfill: true,
    places: USD_DECIMALS,
    measures: [{ name: "cost", sql: picodollars("cost_usd"), alwaysServed: true }],
  },
  {
    name: "tokens",
    reversedName: "tokens_reversed",
    help: "Tokens by type. The types do not overlap: input leaves out the cache, and output leaves out reasoning.",
    tellsBackfill: true,
    places: 0,
    measures: [
      tokens("input", "greatest(prompt_tokens - coalesce(cache_read_tokens, 0) - coalesce(cache_write_tokens, 0), 0)"),
      tokens("cache_read", "cache_read_tokens"),
      tokens("cache_write", "cache_write_tokens"),
      tokens("output", "greatest(completion_tokens - coalesce(reasoning_tokens, 0), 0)"),
      tokens("reasoning", "reasoning_tokens"),
    ],
  },
  {
    name: "calls",
    reversedName: "calls_reversed",
    help: "Billed model calls by status.",
    tellsBackfill: true,
    places: 0,
    measures: [
      { name: "ok_calls", sql: callsWhere("not failed"), labels: { status: "ok" }, alwaysServed: true },
      { ...FAILED_CALLS, labels: { status: "error" }, alwaysServed: true },
    ],
  },
  {
    name: "unpriced_calls",
    reversedName: "unpriced_calls_reversed",
    help: "Calls with no cost, because the model has no price or the span has no usage.",
    tellsBackfill: true,
    places: 0,
    measures: [
      {
        name: "no_price_calls",
        sql: callsWhere(`cost_usd is null and not ${NO_USAGE}`),
        labels: { reason: "no_price" },
      },
      { name: "no_usage_calls", sql: callsWhere(`cost_usd is null and ${NO_USAGE}`), labels: { reason: "no_usage" } },
    ],
  },
  {
    name: "usage_missing_calls",
    reversedName: "usage_missing_calls_reversed",
    help: "Calls whose span reported no usage, by status.",
    tellsBackfill: true,
    places: 0,
    measures: [
      { name: "usage_missing_ok_calls", sql: callsWhere(`not failed and ${NO_USAGE}`), labels: { status: "ok" } },
      { name: "usage_missing_failed_calls", sql: callsWhere(`failed and ${NO_USAGE}`), labels: { status: "error" } },
    ],
  },
  {
    name: "cache_savings_usd",
    reversedName: "cache_savings_reversed_usd",
    help: "What the providers' prompt caches saved against the plain input rate, in US dollars.",
    places: USD_DECIMALS,
    measures: [{ name: "cache_savings", sql: picodollars("cache_savings_usd") }],
  },
  {
    name: "savings_usd",
    reversedName: "savings_reversed_usd",
    help: "What the response cache, cascades and prompt compression saved, in US dollars. It is never part of spend.",
    places: USD_DECIMALS,
    measures: [saved("cache"), saved("cascade"), saved("compression")],
  },
];

/** It has label sets of its own, so that the type of an error does not multiply every other series. */
export const CALL_ERRORS: LedgerCounter = {
  name: "call_errors",
  reversedName: "call_errors_reversed",
  help: "Failed model calls by the type of their error, without those that are backfilled.",
  places: 0,
  measures: [FAILED_CALLS],
};

const backfilledName = (name: string): string => `backfilled_${name}`;

/** The part of a counter, and of its reversal, that came from calls which ran over an hour before. */
export const backfilledPartOf = ({ name, reversedName, places, measures }: LedgerCounter): LedgerCounter => ({
  name: backfilledName(name),
  reversedName: backfilledName(reversedName),
  help: `The part of spanledger_${name}_total from calls that ran over an hour before they were recorded or re-priced.`,
  places,
  measures: measures.map((measure) => ({ ...measure, name: backfilledName(measure.name), alwaysServed: false })),
});

const TELLING_BACKFILL = COUNTERS.filter(({ tellsBackfill }) => tellsBackfill);

export const BACKFILLED_COUNTERS = TELLING_BACKFILL.map(backfilledPartOf);

/** By a measure's name, the name under which its backfilled part is kept. */
export const BACKFILLED_NAMES: ReadonlyMap<string, string> = new Map(
  TELLING_BACKFILL.flatMap(({ measures }) => measures.map(({ name }) => [name, backfilledName(name)])),
);

function histogram(name: string, help: string, column: string, boundsMs: readonly number[]): LedgerHistogram {
  const buckets = [...boundsMs, Number.POSITIVE_INFINITY].map((boundMs, index) => {
    const above = `${column} > ${boundsMs[index - 1] ?? -1}`;
    return Number.isFinite(boundMs)
      ? { boundMs, name: `${column}_to_${boundMs}`, sql: callsWhere(`${above} and ${column} <= ${boundMs}`) }
      : { boundMs, name: `${column}_beyond`, sql: callsWhere(above) };
  });
  return { name, help, buckets, sumMs: { name: column, sql: total(column) } };
}

export const HISTOGRAMS: readonly LedgerHistogram[] = [
  histogram(
    "call_duration",
    "Latency of model calls.",
    "latency_ms",
    [100, 250, 500, 1_000, 2_500, 5_000, 10_000, 30_000, 60_000, 120_000, 300_000],
  ),
  histogram(
    "time_to_first_token",
    "Time to the first token of streamed calls.",
    "first_token_ms",
    [100, 250, 500, 1_000, 2_500, 5_000, 10_000, 30_000],
  ),
];

export const MEASURES: readonly Measure[] = [
  ...COUNTERS.flatMap((counter) => counter.measures),
  ...HISTOGRAMS.flatMap(({ buckets, sumMs }) => [...buckets, sumMs]),
];

/** Measures by name. One that is absent is zero. */
export type Amounts = Map<string, bigint>;

export function addAmounts(target: Amounts, source: Amounts, sign: 1n | -1n = 1n): Amounts {
  for (const [name, amount] of source) target.set(name, (target.get(name) ?? 0n) + sign * amount);
  return target;
}

/** Every measure in one text, which the driver reads several times faster than as many columns. */
export const AMOUNTS_SQL = `concat_ws(',', ${MEASURES.map(({ sql }) => `coalesce(${sql}, 0)`).join(", ")})`;

/** Reads the value of `AMOUNTS_SQL`. */
export function parseAmounts(text: string): Amounts {
  const figures = text.split(",");
  const amounts: Amounts = new Map();
  for (const [index, { name }] of MEASURES.entries()) {
    const figure = figures[index] ?? "0";
    if (figure !== "0") amounts.set(name, BigInt(figure));
  }
  return amounts;
}
