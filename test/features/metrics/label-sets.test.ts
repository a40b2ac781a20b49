import fc from "fast-check";
import { expect, test } from "vitest";
import { metricsConfig } from "../../../src/features/metrics/config.ts";
import { LabelSets, post } from "../../../src/features/metrics/label-sets.ts";
import { swept } from "../../../src/features/metrics/sweep.ts";

const OVER = "__overflow__";
const LABELS = ["tenant", "project", "service", "model"];

const sheetOf = (label_sets_max = 1_000, label_values_max = 250, onlyTenant = null) =>
  new LabelSets({ labels: LABELS, onlyTenant, label_sets_max, label_values_max }, []);

test("a label with too many values overflows alone", () => {
  const sets = sheetOf(100, 2);
  const placed = ["m1", "m2", "m3", "m1", ""].map((model) => sets.place(["t", "a", "s", model]).values[3]);
  expect(placed).toEqual(["m1", "m2", OVER, "m1", ""]);
  expect(sets.place(["t", "b", "s", "m4"]).values).toEqual(["t", "b", "s", OVER]);
});

test.each([400, 4_000])(
  "with %i tenants the tenant and project give way, and never the service or model",
  (tenants) => {
    const sets = sheetOf();
    for (let n = 0; n < 5 * tenants; n += 1) {
      const what = [`s${n % 13}`, `m${n % 11}`];
      expect(sets.place([`t${n % tenants}`, `p${n % 3}`, ...what]).values.slice(2)).toEqual(what);
    }
    expect(sets.place(["late", "p", "new service", "new model"]).values.slice(2)).toEqual(["new service", "new model"]);
    expect(sets.all().length).toBeLessThanOrEqual(1_000);
  },
);

test("where every tenant has a service of its own, the model is still kept", () => {
  const sets = sheetOf();
  const models = Array.from({ length: 4_000 }, (_, n) => sets.place([`t${n}`, "p", `s${n}`, `m${n % 20}`]).values[3]);
  expect(models).not.toContain(OVER);
});

test("a tenant that is alone keeps its name when its projects give way", () => {
  const sets = sheetOf(20);
  const placed = Array.from({ length: 20 }, (_, index) => sets.place(["t", `p${index}`, "s", "m"]));
  expect(placed.at(-1).values).toEqual(["t", OVER, "s", "m"]);
  expect(sets.place(["t", "p0", "s", "m"])).toBe(placed[0]);
});

test.each([null, ""])("one tenant's names leave room for another's, with the tenant label as %j", (onlyTenant) => {
  const sets = sheetOf(1_000, 250, onlyTenant);
  const flood = (tenant) => {
    for (let n = 0; n < 5_000; n += 1) sets.place([tenant, "p", `${tenant}${n % 50}`, `${tenant}${n % 199}`]);
  };
  flood("noisy");
  expect(sets.place(["quiet", "only", "s", "m"]).values).toEqual([onlyTenant ?? "quiet", "only", "s", "m"]);
  flood("another");
  expect(sets.place(["late", "its", "s", "m"]).values).toEqual([onlyTenant ?? "late", "its", "s", "m"]);
  for (let n = 0; n < 500; n += 1) sets.place([`t${n}`, `p${n}`, "s", "m"]);
  expect(sets.place(["last", "own", "s2", "m2"]).values.slice(2)).toEqual(["s2", "m2"]);
});

test("a tenant that is not alone stops at half of the label sets", () => {
  const sets = sheetOf(100);
  sets.place(["quiet", "first", "s", "m"]);
  const placed = Array.from({ length: 100 }, (_, n) => sets.place(["noisy", `p${n}`, "s", "m"]).values[1]);
  expect(placed.indexOf(OVER)).toBe(50);
  const later = Array.from({ length: 15 }, (_, n) => sets.place(["quiet", `q${n}`, "s", "m"]).values[1]);
  expect(later).not.toContain(OVER);
});

test("a call is placed where it was before, also by another replica", () => {
  const calls = Array.from({ length: 300 }, (_, n) => [`t${n % 4}`, `p${n % 7}`, "s", `m${n % 5}`]);
  const sets = sheetOf(60, 6);
  const ids = calls.map((values) => sets.place(values).id);
  const reloaded = new LabelSets(sets.layout, sets.all());
  expect(calls.map((values) => reloaded.place(values).id)).toEqual(ids);
});

// A series is what Prometheus sees: a set's values, its sweep, and whether it is idle.
test("through any calls and sweeps the limit holds, the total is exact, and no series falls or comes back", () => {
  const call = fc.tuple(fc.nat(5), fc.nat(9), fc.nat(3), fc.nat(9));
  const round = fc.tuple(fc.array(call, { maxLength: 60, size: "max" }), fc.nat(2));
  fc.assert(
    fc.property(fc.integer({ min: 10, max: 60 }), fc.array(round, { maxLength: 12 }), (setsMax, rounds) => {
      let sheet = sheetOf(setsMax, 6);
      let total = 0n;
      let last = new Map<string, bigint>();
      const seen = new Set<string>();
      for (const [day, [calls, idleDays]] of rounds.entries()) {
        for (const values of calls) {
          const set = sheet.place(values.map(String));
          post(set, new Map([["cost", 1n]]), false);
          set.movedAt = new Date(day);
          total += 1n;
        }
        sheet = new LabelSets(sheet.layout, swept(sheet, new Date(day - idleDays)) ?? sheet.all());
        const sets = sheet.all();
        const now = new Map(
          sets.map((set) => [`${set.kind === "idle"} ${set.sweep} ${set.values}`, set.added.get("cost")]),
        );
        expect([now.size, new Set(sets.map(({ id }) => id)).size]).toEqual([sets.length, sets.length]);
        expect(sets.length).toBeLessThanOrEqual(setsMax);
        expect([...now.values()].reduce((a, b) => a + b, 0n)).toBe(total);
        for (const [series, cost] of now) {
          if (!seen.has(series)) continue;
          if (series.startsWith("true")) expect(cost).toBe(last.get(series));
          else expect(cost).toBeGreaterThanOrEqual(last.get(series));
        }
        for (const series of now.keys()) seen.add(series);
        last = now;
      }
    }),
    { seed: 22, numRuns: 200 },
  );
});

test.each([
  { labels: ["colour"], message: "must be tag.<key> or one of tenant, project" },
  { labels: ["tag."], message: "must be tag.<key>" },
  { labels: ["constructor"], message: "must be tag.<key>" },
  { labels: ["tag.a-b", "tag.a.b"], message: "differ only in punctuation" },
])("refuses the labels $labels", ({ labels, message }) => {
  expect(metricsConfig.safeParse({ labels }).error?.issues[0].message).toContain(message);
});
