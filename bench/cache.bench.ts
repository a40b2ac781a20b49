// The share of the semantic cache's hits that are wrong, and its hit rate, with the real all-MiniLM-L6-v2.
// npm run bench -- cache [--pairs FILE] [--full] [--tuning] [--vectors FILE]
// --pairs is a JSON array of {text_a, text_b, label}, where label 1 marks a duplicate. docs/savings.md names a source.
// --vectors keeps the embeddings for the next run. Change the rules only by what --tuning shows.
import { parseArgs } from "node:util";
import { type CacheOptions, createCache } from "../instrumentation/src/savings/cache.ts";
import { formatTable } from "../src/cli/table.ts";
import { readTextFile } from "../src/platform/files/text-file.ts";
import { packagePath } from "../src/platform/paths.ts";
import { percentOf, rememberingEmbedder, share } from "./support/accuracy.ts";
import { FULL, report, target } from "./support/measure.ts";

interface Pair {
  readonly text_a: string;
  readonly text_b: string;
}

const SETTINGS: readonly (readonly [string, CacheOptions])[] = [
  ["default", {}],
  ["threshold 0.9", { threshold: 0.9 }],
  ["threshold 0.97", { threshold: 0.97 }],
  ["refuseNearMisses off", { refuseNearMisses: false }],
];
const PAIRS = FULL ? 20_000 : 2_000;

const { values: flags } = parseArgs({
  strict: false,
  options: { pairs: { type: "string" }, vectors: { type: "string" } },
});
const embed = rememberingEmbedder(flags.vectors);

/** Asks an empty cache one question and then the other, and says whether the second was a hit. */
async function isHit(first: string, second: string, options: CacheOptions): Promise<boolean> {
  const cache = createCache({ ...options, embed, shareAcrossUsers: true, timeoutMs: 600_000 });
  const ask = (content: string, reply: string) =>
    cache.call({ model: "gpt-4o", messages: [{ role: "user", content }] }, () => reply);
  await ask(first, "first");
  const reply = await ask(second, "second");
  if (cache.stats().errors > 0) throw new Error("The cache failed, so its misses would mean nothing.");
  return reply === "first";
}

/** With `eitherWay`, a pair also counts if it hits when asked in the other order. */
async function hitsAmong(pairs: readonly Pair[], options: CacheOptions, eitherWay = false): Promise<number> {
  let hits = 0;
  for (const { text_a, text_b } of pairs) {
    if ((await isHit(text_a, text_b, options)) || (eitherWay && (await isHit(text_b, text_a, options)))) hits += 1;
  }
  return hits;
}

async function measureLabelledPairs(path: string): Promise<void> {
  const all = JSON.parse(await readTextFile(path, "file of question pairs")) as (Pair & { label: number })[];
  // Pairs at even places are for tuning, and those at odd places for reporting.
  const pairs = all.filter((_, index) => index % 2 === (flags.tuning ? 0 : 1)).slice(0, PAIRS);
  const [same, different] = [pairs.filter(({ label }) => label === 1), pairs.filter(({ label }) => label !== 1)];
  console.log(`${same.length} duplicate pairs, and ${different.length} that are labelled different`);
  const rows: string[][] = [];
  let wrongAtDefault = Number.NaN;
  for (const [name, options] of SETTINGS) {
    const [right, wrong] = [await hitsAmong(same, options), await hitsAmong(different, options)];
    rows.push([name, share(wrong, right + wrong), share(right, same.length)]);
    if (name === "default") wrongAtDefault = percentOf(wrong, right + wrong);
  }
  console.log(formatTable(["setting", "hits that are wrong", "hit rate"], rows));
  // The small run has a few dozen hits, so that one wrong label would decide it.
  if (FULL) target("Hits that are wrong at the default, %", wrongAtDefault, { atMost: 3.55 });
  else report("Hits that are wrong at the default (the target needs --full)", wrongAtDefault, "%");
}

async function modelLabelled(name: string): Promise<(Pair & { kind: string })[]> {
  const text = await readTextFile(
    packagePath(`bench/data/${name}${flags.tuning ? "-tuning" : ""}.tsv`),
    "file of pairs",
  );
  return text
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("#"))
    .map((line) => line.split("\t"))
    .map(([kind = "", text_a = "", text_b = ""]) => ({ kind, text_a, text_b }));
}

async function measureModelLabelledPairs(): Promise<void> {
  const [nearMisses, rewordings] = [await modelLabelled("near-misses"), await modelLabelled("rewordings")];
  const byKind: (string | number)[][] = [];
  for (const kind of new Set(nearMisses.map((pair) => pair.kind))) {
    const pairs = nearMisses.filter((pair) => pair.kind === kind);
    const unchecked = await hitsAmong(pairs, { refuseNearMisses: false }, true);
    byKind.push([kind, pairs.length, await hitsAmong(pairs, {}, true), unchecked]);
  }
  console.log("\nModel-labelled pairs");
  console.log(formatTable(["near misses of", "pairs", "hits at the default", "with refuseNearMisses off"], byKind));
  const rows: string[][] = [];
  for (const [name, options] of SETTINGS) {
    const [wrong, right] = [await hitsAmong(nearMisses, options, true), await hitsAmong(rewordings, options)];
    rows.push([name, share(wrong, nearMisses.length), share(right, rewordings.length)]);
  }
  console.log(formatTable(["setting", "near misses that hit", "rewordings that hit"], rows));
  const wrong = await hitsAmong(nearMisses, {}, true);
  target("Near misses that hit at the default, %", percentOf(wrong, nearMisses.length), { atMost: 0.99 });
}

if (typeof flags.pairs === "string") await measureLabelledPairs(flags.pairs);
else console.log("Labelled question pairs were not measured: pass --pairs FILE (see docs/savings.md).");
await measureModelLabelledPairs();
