import { divideRounded, type Picodollars } from "../../../platform/money.ts";

/** What some calls used and cost in one period. */
export interface Usage {
  /** The calls that are paid for one by one. Every field but `uncostedCalls` is about these alone. */
  readonly calls: number;
  /** Calls that have no price, or that a subscription pays for. */
  readonly uncostedCalls: number;
  /** With the tokens that were read from the cache or written to it. */
  readonly promptTokens: number;
  readonly completionTokens: number;
  readonly cacheReadTokens: number;
  readonly cacheWriteTokens: number;
  readonly inputUsd: Picodollars;
  readonly outputUsd: Picodollars;
  /** What the input would have cost more, had nothing been read from the cache. */
  readonly cacheSavingsUsd: Picodollars;
}

export const NO_USAGE: Usage = {
  calls: 0,
  uncostedCalls: 0,
  promptTokens: 0,
  completionTokens: 0,
  cacheReadTokens: 0,
  cacheWriteTokens: 0,
  inputUsd: 0n,
  outputUsd: 0n,
  cacheSavingsUsd: 0n,
};

export const costOf = (usage: Usage): Picodollars => usage.inputUsd + usage.outputUsd;

export const abs = (amount: Picodollars): Picodollars => (amount < 0n ? -amount : amount);

/** For sorting, the largest amount first, whatever its sign. */
export const bySize = (a: Picodollars, b: Picodollars): number => Number(abs(b) - abs(a));

/** An amount times a ratio of whole numbers. */
export const scaled = (amount: Picodollars, times: number, over: number): Picodollars =>
  divideRounded(amount * BigInt(times), BigInt(over));

export function plus(a: Usage, b: Usage): Usage {
  if (a === NO_USAGE || b === NO_USAGE) return a === NO_USAGE ? b : a;
  return {
    calls: a.calls + b.calls,
    uncostedCalls: a.uncostedCalls + b.uncostedCalls,
    promptTokens: a.promptTokens + b.promptTokens,
    completionTokens: a.completionTokens + b.completionTokens,
    cacheReadTokens: a.cacheReadTokens + b.cacheReadTokens,
    cacheWriteTokens: a.cacheWriteTokens + b.cacheWriteTokens,
    inputUsd: a.inputUsd + b.inputUsd,
    outputUsd: a.outputUsd + b.outputUsd,
    cacheSavingsUsd: a.cacheSavingsUsd + b.cacheSavingsUsd,
  };
}

export const times = (usage: Usage, count: number, over: number): Usage => ({
  calls: Math.round((usage.calls * count) / over),
  uncostedCalls: Math.round((usage.uncostedCalls * count) / over),
  promptTokens: Math.round((usage.promptTokens * count) / over),
  completionTokens: Math.round((usage.completionTokens * count) / over),
  cacheReadTokens: Math.round((usage.cacheReadTokens * count) / over),
  cacheWriteTokens: Math.round((usage.cacheWriteTokens * count) / over),
  inputUsd: scaled(usage.inputUsd, count, over),
  outputUsd: scaled(usage.outputUsd, count, over),
  cacheSavingsUsd: scaled(usage.cacheSavingsUsd, count, over),
});

export const minus = (a: Usage, b: Usage): Usage => plus(a, times(b, -1, 1));

/** The same calls' usage in the earlier period and in the later one. */
export interface Pair {
  readonly before: Usage;
  readonly after: Usage;
}

export const NO_PAIR: Pair = { before: NO_USAGE, after: NO_USAGE };

export const together = (a: Pair, b: Pair): Pair => ({
  before: plus(a.before, b.before),
  after: plus(a.after, b.after),
});

export const totalOf = (pairs: Iterable<Pair>): Pair => [...pairs].reduce(together, NO_PAIR);

export const changeOf = ({ before, after }: Pair): Picodollars => costOf(after) - costOf(before);
