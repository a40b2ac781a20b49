import fc from "fast-check";
import { expect, test } from "vitest";
import { causesOf } from "../../../src/features/explain/split/causes.ts";
import { effectsOfCells } from "../../../src/features/explain/split/cells.ts";
import { inSegments } from "../../../src/features/explain/split/segments.ts";

const FIELDS = ["service", "feature", "user_id"] as const;
const SETTINGS = { seed: 20, numRuns: 300 };

const upTo = (max: number, min = 0) => fc.integer({ min, max });

/** Calls of one size, and their rates in picodollars a token. */
const kinds = fc.record({
  calls: upTo(5000, 1),
  plain: upTo(9000, 1),
  read: upTo(9000),
  written: upTo(900),
  output: upTo(2000, 1),
  inputRate: upTo(5_000_000, 1000),
  readRate: upTo(999),
  outputRate: upTo(20_000_000, 1000),
});

function usageOf({ calls, plain, read, written, output, inputRate, readRate, outputRate }, uncostedCalls = 0) {
  const cost = (tokens: number, rate: number) => BigInt(calls) * BigInt(tokens) * BigInt(rate);
  return {
    calls,
    uncostedCalls,
    promptTokens: calls * (plain + read + written),
    completionTokens: calls * output,
    cacheReadTokens: calls * read,
    cacheWriteTokens: calls * written,
    inputUsd: cost(plain, inputRate) + cost(read, readRate) + cost(written, 2 * inputRate),
    outputUsd: cost(output, outputRate),
    cacheSavingsUsd: cost(read, inputRate - readRate),
  };
}

const names = fc.constantFrom("a", "b", "c");
const owners = fc.record({ service: names, feature: names, user_id: fc.option(names) });
const costOf = (usage) => usage.inputUsd + usage.outputUsd;
const changeOf = (cells) => cells.reduce((sum, { before, after }) => sum + costOf(after) - costOf(before), 0n);

test("the effects add up to the change, to the picodollar, whatever changed", () => {
  const usages = fc
    .tuple(kinds, fc.boolean(), upTo(50))
    .map(([kind, isEmpty, uncosted]) => usageOf(isEmpty ? { ...kind, calls: 0 } : kind, uncosted));
  const cell = fc.record({ values: owners, model: names, segment: fc.constant(0), before: usages, after: usages });
  fc.assert(
    fc.property(fc.array(cell, { maxLength: 12 }), (cells) => {
      const segmented = inSegments(cells, FIELDS);
      expect(Object.values(effectsOfCells(segmented)).reduce((sum, amount) => sum + amount)).toBe(changeOf(cells));
      // No cell is in two causes of one effect.
      const held = causesOf(segmented, FIELDS).flatMap(({ effect, cells }) =>
        cells.map((one) => `${effect} ${segmented.indexOf(one)}`),
      );
      expect(new Set(held).size).toBe(held.length);
    }),
    SETTINGS,
  );
});

test.each([
  { effect: "volume", change: (kind) => ({ ...kind, calls: 3 * kind.calls }) },
  { effect: "tokens_per_call", change: (kind, other) => ({ ...kind, output: kind.output + other.output }) },
  {
    effect: "tokens_per_call",
    change: (kind, other) => ({ ...kind, plain: kind.plain + other.plain, written: kind.written }),
  },
  { effect: "cache", change: (kind) => ({ ...kind, plain: kind.plain + kind.read, read: 0 }) },
  { effect: "cache", change: (kind) => ({ ...kind, written: kind.written + kind.read, read: 0 }) },
  {
    effect: "price",
    change: (kind, { inputRate, readRate, outputRate }) => ({ ...kind, inputRate, readRate, outputRate }),
  },
])("a change of $effect alone, on any models, is put wholly there", ({ effect, change }) => {
  fc.assert(
    fc.property(fc.array(fc.tuple(owners, kinds, kinds), { minLength: 1, maxLength: 5 }), (workloads) => {
      const cells = workloads.map(([values, kind, other], place) => ({
        values,
        model: String(place),
        segment: 0,
        before: usageOf(kind),
        after: usageOf(change(kind, other)),
      }));
      const none = { volume: 0n, model_mix: 0n, tokens_per_call: 0n, cache: 0n, price: 0n };
      expect(effectsOfCells(inSegments(cells, FIELDS))).toEqual({ ...none, [effect]: changeOf(cells) });
    }),
    SETTINGS,
  );
});
