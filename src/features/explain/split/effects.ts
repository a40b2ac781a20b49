// The arithmetic: one segment's change, as five effects. `docs/explain.md` gives the method and its reasons.

import { divideRounded, type Picodollars } from "../../../platform/money.ts";
import { abs, bySize, changeOf, costOf, minus, type Pair, scaled, times, totalOf, type Usage } from "./usage.ts";

/** In the order in which they are taken. */
export const EFFECTS = ["volume", "model_mix", "tokens_per_call", "cache", "price"] as const;
export type Effect = (typeof EFFECTS)[number];
export type Effects = Record<Effect, Picodollars>;

export const noEffects = (): Effects => ({ volume: 0n, model_mix: 0n, tokens_per_call: 0n, cache: 0n, price: 0n });

export function sumOfEffects(parts: readonly Effects[]): Effects {
  const sum = noEffects();
  for (const part of parts) for (const effect of EFFECTS) sum[effect] += part[effect];
  return sum;
}

/** How much moved, with rises and falls not cancelling each other. */
export const grossOf = (effects: Effects): Picodollars =>
  EFFECTS.reduce((sum, effect) => sum + abs(effects[effect]), 0n);

export const mainEffectOf = (effects: Effects): Effect =>
  [...EFFECTS].sort((a, b) => bySize(effects[a], effects[b]))[0] ?? "volume";

function between(amount: Picodollars, a: Picodollars, b: Picodollars): Picodollars {
  const [least, most] = a < b ? [a, b] : [b, a];
  return amount < least ? least : amount > most ? most : amount;
}

const uncachedOf = (usage: Usage): Picodollars => usage.inputUsd + usage.cacheSavingsUsd;

/** What the later period's cache reads would have saved at the earlier prices. */
function savingsAtEarlierPrices({ before, after }: Pair, uncachedUsd: Picodollars): Picodollars {
  if (before.cacheReadTokens > 0) return scaled(before.cacheSavingsUsd, after.cacheReadTokens, before.cacheReadTokens);
  if (uncachedOf(after) <= 0n) return 0n;
  return divideRounded(after.cacheSavingsUsd * uncachedUsd, uncachedOf(after));
}

/**
 * What the later input would have cost at the earlier prices, if they all moved as did one that writes to the cache
 * have no part in: the saving on a cached token, else the price of an output token.
 */
function inputAtEarlierPrices({ before, after }: Pair): Picodollars {
  const rates = [
    [before.cacheSavingsUsd * BigInt(after.cacheReadTokens), after.cacheSavingsUsd * BigInt(before.cacheReadTokens)],
    [before.outputUsd * BigInt(after.completionTokens), after.outputUsd * BigInt(before.completionTokens)],
  ] as const;
  const [earlier, later] = rates.find(([a, b]) => a > 0n && b > 0n) ?? [1n, 1n];
  return divideRounded(after.inputUsd * earlier, later);
}

/** The later calls' input at the earlier prices: had the cache worked as before, and as it did work. */
function inputSteps(pair: Pair): { sameCache: Picodollars; laterCache: Picodollars } {
  const { before, after } = pair;
  if (before.promptTokens <= 0) {
    const amount = before.inputUsd === 0n ? after.inputUsd : scaled(before.inputUsd, after.calls, before.calls);
    return { sameCache: amount, laterCache: amount };
  }
  // When prompts grow, the cache works as before if it holds the same tokens of each call, the same share, or between.
  const byShare = (amount: bigint): bigint => scaled(amount, after.promptTokens, before.promptTokens);
  const asBefore = (later: bigint, earlier: bigint): bigint =>
    between(later, byShare(earlier), scaled(earlier, after.calls, before.calls));
  const uncached = byShare(uncachedOf(before));
  const savings = savingsAtEarlierPrices(pair, uncached);

  // The totals do not say what a write cost above a plain token. That is taken to be at most the token's own price.
  const [writesBefore, writes] = [BigInt(before.cacheWriteTokens), BigInt(after.cacheWriteTokens)];
  const prompts = BigInt(before.promptTokens);
  const moreWrites = writes * prompts - writesBefore * BigInt(after.promptTokens);
  const premiumMax = divideRounded(uncachedOf(before) * moreWrites, prompts * prompts);
  const premium = between(inputAtEarlierPrices(pair) - (uncached - savings), 0n, premiumMax);
  const writesAsBefore = asBefore(writes, writesBefore) === writes;
  return {
    sameCache: uncached - asBefore(savings, before.cacheSavingsUsd) + (writesAsBefore ? premium : 0n),
    laterCache: uncached - savings + premium,
  };
}

function outputAtEarlierPrices({ before, after }: Pair): Picodollars {
  if (before.completionTokens > 0) return scaled(before.outputUsd, after.completionTokens, before.completionTokens);
  return before.outputUsd === 0n ? after.outputUsd : scaled(before.outputUsd, after.calls, before.calls);
}

/** The effects within one model. One that was not used in both periods has none: its whole change is of the mix. */
function effectsWithin(pair: Pair): Effects {
  const { before, after } = pair;
  if (before.calls <= 0 || after.calls <= 0) return noEffects();
  const { sameCache, laterCache } = inputSteps(pair);
  const output = outputAtEarlierPrices(pair);
  return {
    ...noEffects(),
    tokens_per_call: sameCache + output - scaled(costOf(before), after.calls, before.calls),
    cache: laterCache - sameCache,
    price: costOf(after) - laterCache - output,
  };
}

/** Leaves out the calls that gained or lost their cost, as when a model got its first price. They are not more calls. */
function withoutNewlyCosted({ before, after }: Pair): Pair {
  const [gained, uncostedLost] = [after.calls - before.calls, before.uncostedCalls - after.uncostedCalls];
  if (gained * uncostedLost <= 0) return { before, after };
  const moved = Math.min(Math.abs(gained), Math.abs(uncostedLost));
  const less = (usage: Usage): Usage => minus(usage, times(usage, moved, usage.calls));
  return gained > 0 ? { before, after: less(after) } : { before: less(before), after };
}

const SAME_SIZE_TOLERANCE = 0.01;
const MOVED_SHARE_MIN = 0.02;
const TOKEN_COUNTS = ["promptTokens", "completionTokens", "cacheReadTokens", "cacheWriteTokens"] as const;

/** Whether calls moved between models and took their sizes along. That changes each model's average, and no call. */
function onlyMoved(models: readonly Pair[], { before, after }: Pair): boolean {
  const moved = models.reduce(
    (sum, model) => sum + Math.max(0, model.after.calls / after.calls - model.before.calls / before.calls),
    0,
  );
  const isSame = (count: (typeof TOKEN_COUNTS)[number]): boolean =>
    Math.abs(after[count] / after.calls - before[count] / before.calls) <=
    (SAME_SIZE_TOLERANCE * before[count]) / before.calls;
  return moved >= MOVED_SHARE_MIN && TOKEN_COUNTS.every(isSame);
}

/** Splits the change of one segment, which is given as a pair for each model. The effects add up to it exactly. */
export function effectsOf(pairs: readonly Pair[]): Effects {
  const models = pairs.map(withoutNewlyCosted);
  const total = totalOf(models);
  const { before, after } = total;
  const effects = sumOfEffects(models.map(effectsWithin));
  if (before.calls <= 0 || after.calls <= 0) effects.volume = changeOf(total);
  else {
    effects.volume = scaled(costOf(before), after.calls - before.calls, before.calls);
    if (onlyMoved(models, total)) Object.assign(effects, { tokens_per_call: 0n, cache: 0n });
  }
  effects.model_mix = changeOf(total) - effects.volume - effects.tokens_per_call - effects.cache - effects.price;
  effects.price += changeOf(totalOf(pairs)) - changeOf(total);

  // Each call's cost and each step above is rounded to a picodollar, which must not show as an effect of its own.
  const dust = BigInt(4 * (Math.abs(before.calls) + Math.abs(after.calls)));
  const main = mainEffectOf(effects);
  for (const effect of EFFECTS) {
    if (effect === main || abs(effects[effect]) > dust) continue;
    effects[main] += effects[effect];
    effects[effect] = 0n;
  }
  return effects;
}
