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

test("three planted causes are named to within 5 %, in any traffic that a customer shares with others", () => {
  const MODELS = [150_000, 2_500_000, 3_000_000, 3_000_000];
  const used = (model: number, calls: number, { plain, output }, read = 0) =>
    usageOf({
      calls,
      plain,
      read,
      written: 0,
      output,
      inputRate: MODELS[model],
      readRate: MODELS[model] / 10,
      outputRate: 4 * MODELS[model],
    });
  const workload = fc.record({ calls: upTo(300, 50), plain: upTo(3000, 300), output: upTo(800, 50), model: upTo(2) });
  fc.assert(
    fc.property(fc.array(workload, { minLength: 17, maxLength: 17 }), (sizes) => {
      const cell = (service, feature, user_id, model: number, before, after) => ({
        values: { service, feature, user_id },
        model: String(model),
        segment: 0,
        before,
        after,
      });
      const [search, summary, acme] = sizes;
      const cells = ["u1", "u2", "u3", "acme"].flatMap((user, place) => {
        const steady = sizes.slice(3 + 3 * place, 6 + 3 * place).map((one, at) => {
          const usage = used(one.model, one.calls, one);
          return cell(at === 0 ? "batch" : "web", ["report", "chat", "draft"][at], user, one.model, usage, usage);
        });
        const long = { ...summary, plain: summary.plain + 3000 };
        return [
          ...steady,
          ...["answer", "rerank"].map((feature) =>
            cell(
              "search",
              feature,
              user,
              1,
              used(1, 100, search, 4000),
              used(1, 100, { ...search, plain: search.plain + 4000 }),
            ),
          ),
          cell("web", "summarise", user, 0, used(0, 150, long), used(0, 0, long)),
          cell("web", "summarise", user, 1, used(1, 0, long), used(1, 150, long)),
        ];
      });
      // New calls that are larger than the same customer's others on that model would rightly count as tokens per call.
      const large = { ...acme, plain: acme.plain + 9000 };
      const grown = ["chat", "draft"].map((feature) =>
        cell("web", feature, "acme", 3, used(3, 20, large), used(3, 120, large)),
      );
      const planted = [
        { effect: "cache", value: "search", usd: changeOf(cells.filter(({ values }) => values.service === "search")) },
        {
          effect: "model_mix",
          value: "summarise",
          usd: changeOf(cells.filter(({ values }) => values.feature === "summarise")),
        },
        { effect: "volume", value: "acme", usd: changeOf(grown) },
      ];
      const segmented = inSegments([...cells, ...grown], FIELDS);
      const [effects, causes] = [effectsOfCells(segmented), causesOf(segmented, FIELDS)];
      for (const { effect, value, usd } of planted) {
        const cause = causes.find((one) => one.effect === effect);
        expect(cause?.owner?.value).toBe(value);
        for (const found of [effects[effect], cause?.changeUsd])
          expect(Math.abs(Number(found) / Number(usd) - 1)).toBeLessThan(0.05);
      }
    }),
    { ...SETTINGS, numRuns: 100, endOnFailure: true },
  );
});
