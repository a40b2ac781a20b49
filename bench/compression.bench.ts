// How many answers survive compression, and the tokens that it then saves, beside truncation to the same size.
// npm run bench -- compression [--squad FILE] [--tuning] [--vectors FILE]
// --squad is in the format of SQuAD 1.1. docs/savings.md names a source.
// --vectors keeps the embeddings for the next run. Change the rules only by what --tuning shows.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { decode, encode } from "gpt-tokenizer/encoding/o200k_base";
import { type CompressorOptions, createCompressor } from "../instrumentation/src/savings/compress.ts";
import { formatTable } from "../src/cli/table.ts";
import { readTextFile } from "../src/platform/files/text-file.ts";
import { packagePath } from "../src/platform/paths.ts";
import { percentOf, rememberingEmbedder, share } from "./support/accuracy.ts";
import { target } from "./support/measure.ts";

interface Document {
  readonly context: string;
  /** An answer is kept if any of its `proofs` is. */
  readonly questions: readonly { question: string; proofs: readonly string[] }[];
}

interface Paragraph {
  readonly context: string;
  readonly qas: readonly { question: string; answers: readonly { text: string; answer_start: number }[] }[];
}

/** Shorter answers, such as "two", turn up by chance, so an answer counts only with the text on one side of it. */
const SURROUNDING_CHARACTERS = 12;

const { values: flags } = parseArgs({
  strict: false,
  options: { squad: { type: "string" }, vectors: { type: "string" } },
});
const embed = rememberingEmbedder(flags.vectors);

/** The defaults, which have the target, come first. */
const SETTINGS: readonly (readonly [string, CompressorOptions])[] = [
  ["embed", { embed }],
  ["no embed", {}],
  ["embed, ratio 0.25", { embed, ratio: 0.25 }],
  ["embed, mustFit", { embed, mustFit: true }],
  ["no embed, mustFit", { mustFit: true }],
];

async function helpCentres(): Promise<Document[]> {
  const folder = packagePath(`bench/data/help-centres/${flags.tuning ? "tuning" : "held-out"}`);
  const read = async (name: string): Promise<Document> => {
    const [context = "", lines = ""] = (await readTextFile(join(folder, name), "help centre")).split("\n---\n");
    const questions = lines
      .trim()
      .split("\n")
      .map((line) => {
        const [question = "", answer = ""] = line.split(" => ");
        if (context.split(answer).length !== 2) throw new Error(`${name} must hold "${answer}" exactly once.`);
        return { question, proofs: [answer] };
      });
    return { context, questions };
  };
  return Promise.all((await readdir(folder)).map(read));
}

async function articles(path: string): Promise<Document[]> {
  const { data } = JSON.parse(await readTextFile(path, "SQuAD file")) as { data: { paragraphs: Paragraph[] }[] };
  const questionsOn = ({ context, qas }: Paragraph) =>
    qas.map(({ question, answers }) => ({
      question,
      proofs: answers.flatMap(({ text, answer_start: start }) => [
        context.slice(Math.max(0, start - SURROUNDING_CHARACTERS), start + text.length),
        context.slice(start, start + text.length + SURROUNDING_CHARACTERS),
      ]),
    }));
  // Articles at even places are for tuning, and those at odd places for reporting.
  return data
    .filter((_, index) => index % 2 === (flags.tuning ? 0 : 1))
    .map(({ paragraphs }) => ({
      context: paragraphs.map(({ context }) => context).join("\n\n"),
      questions: paragraphs.flatMap(questionsOn),
    }));
}

async function measure(documents: readonly Document[], options: CompressorOptions) {
  const compressor = createCompressor({ ...options, minTokens: 0, timeoutMs: 600_000 });
  const total = { questions: 0, shortened: 0, before: 0, after: 0, kept: 0, truncated: 0 };
  for (const { context, questions } of documents) {
    const tokens = encode(context);
    for (const { question, proofs } of questions) {
      const { text, tokensAfter } = await compressor.compress(context, { question, model: "gpt-4o" });
      const holdsAnswer = (shortened: string) => Number(proofs.some((proof) => shortened.includes(proof)));
      total.questions += 1;
      total.shortened += Number(text !== context);
      total.before += tokens.length;
      total.after += tokensAfter;
      total.kept += holdsAnswer(text);
      total.truncated += holdsAnswer(decode(tokens.slice(0, tokensAfter)));
    }
  }
  return total;
}

async function measureAll(title: string, documents: readonly Document[]): Promise<void> {
  const results = [];
  for (const [name, options] of SETTINGS) results.push({ name, ...(await measure(documents, options)) });
  const rows = results.map(({ name, questions, shortened, before, after, kept, truncated }) => [
    name,
    share(kept, questions),
    `${percentOf(before - after, before).toFixed(1)} % of ${Math.round(before / questions)}`,
    shortened,
    share(truncated, questions),
  ]);
  console.log(`\n${title}`);
  console.log(formatTable(["setting", "answers kept", "tokens saved", "shortened", "kept by truncation"], rows));
  for (const { name, kept, questions } of results.slice(0, 2)) {
    target(`${title}, ${name}: answers kept, %`, percentOf(kept, questions), { atLeast: 95 });
  }
}

await measureAll("Reworded questions", await helpCentres());
if (typeof flags.squad === "string") await measureAll("SQuAD's questions", await articles(flags.squad));
else console.log("SQuAD's questions were not measured: pass --squad FILE (see docs/savings.md).");
