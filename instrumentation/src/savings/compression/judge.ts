import { wordSet } from "../words.ts";
import { asksOf } from "./asks.ts";
import { SENTENCES_MAX, type Similarities } from "./meaning.ts";
import type { Passage } from "./passages.ts";
import { relevance, termsOf } from "./relevance.ts";

export interface Judgement {
  /** How much each passage bears on the question. Only their order has a meaning. */
  readonly scores: readonly number[];
  /** Whether something clearly bears on all that is asked. If not, the order is little better than chance. */
  readonly isClear: boolean;
  /** The passages that may well hold the answer. */
  readonly likely: ReadonlySet<Passage>;
}

// Tune these on the tuning data of bench/compression.bench.ts only.
const WORDS = { matchedMin: 2, shareMin: 0.6, rareShareMax: 0.25 };
/** A standing is a similarity in standard deviations above the context's mean. */
const MEANING = { similarityMin: 0.25, standingMin: 2, likelyMax: 20, paragraphWeight: 0.3, wordsWeight: 0.5 };

/** Questions on any subject have these, so finding them in a sentence shows nothing. */
const LIGHT_TERMS = wordSet(
  termsOf(`
    get got take make go come give put use need want like know tell help happen work long much many often soon time way
    thing not no t don doesn didn isn won up out back off still just now after before hi hello hey thanks thank
  `).join(" "),
);

/** Clear where one sentence, with the one before it, has most of the words of each ask, and a rare one among them. */
function judgeByWords(passages: readonly Passage[], asks: readonly string[], question: string): Judgement {
  const scores = relevance(passages, question);
  const asked = asks
    .map((ask) => [...new Set(termsOf(ask))].filter((term) => !LIGHT_TERMS.has(term)))
    .filter((terms) => terms.length > 0);
  const holders = new Map(asked.flat().map((term) => [term, new Set<number>()]));
  for (const [at, { text }] of passages.entries()) for (const term of termsOf(text)) holders.get(term)?.add(at);
  const isRare = (term: string) => (holders.get(term)?.size ?? 0) <= Math.max(2, passages.length * WORDS.rareShareMax);
  const isAround = (term: string, at: number) =>
    holders.get(term)?.has(at) ||
    (holders.get(term)?.has(at - 1) && passages[at - 1]?.paragraph === passages[at]?.paragraph);
  const byScore = (a: number, b: number) => (scores[b] ?? 0) - (scores[a] ?? 0);

  const likely = new Set<Passage>();
  const matches = asked.map((terms) => {
    let best = { count: 0, at: -1 };
    for (const at of [...new Set(terms.flatMap((term) => [...(holders.get(term) ?? [])]))].sort(byScore)) {
      const matched = terms.filter((term) => isAround(term, at));
      if (matched.length > best.count && matched.some(isRare)) best = { count: matched.length, at };
    }
    if (best.count < terms.length * WORDS.shareMin) return 0;
    likely.add(passages[best.at] as Passage);
    return best.count;
  });
  return { scores, likely, isClear: !matches.includes(0) && matches.some((count) => count >= WORDS.matchedMin) };
}

const highest = (values: readonly number[]): number => Math.max(...values);

function standingsOf(similarities: readonly number[]): number[] {
  const meanOf = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const mean = meanOf(similarities);
  const deviation = Math.sqrt(meanOf(similarities.map((similarity) => (similarity - mean) ** 2)));
  return similarities.map((similarity) => (deviation > 1e-6 ? (similarity - mean) / deviation : 0));
}

/** Weighs the passages by the question's words and, given `similarities`, by its meaning too. */
export async function judge(
  passages: readonly Passage[],
  question: string,
  similarities: Similarities | undefined,
): Promise<Judgement> {
  const asks = asksOf(question);
  const words = judgeByWords(passages, asks, question);
  if (!similarities || asks.length === 0 || passages.length > SENTENCES_MAX) return words;

  // A statement is read with its question, but each of several questions needs an answer of its own.
  const several = asks.filter((ask, at) => !/[.!]$/.test(ask) || at === asks.length - 1);
  const questions = [asks.join(" "), ...(several.length > 1 ? several : [])];
  const sentences = passages.filter(({ text }) => text.trim() !== "");
  const rows = await similarities(
    questions,
    sentences.map(({ text }) => text),
  );
  const standings = rows.map(standingsOf);
  const isClear =
    rows.every((row) => highest(row) >= MEANING.similarityMin) &&
    standings.every((row) => highest(row) >= MEANING.standingMin);

  const own = new Map(sentences.map((passage, at) => [passage, highest(standings.map((row) => row[at] ?? 0))]));
  const paragraphs = new Map<number, number>();
  for (const [{ paragraph }, standing] of own) {
    paragraphs.set(paragraph, Math.max(standing, paragraphs.get(paragraph) ?? standing));
  }
  const scores = passages.map(
    (passage, at) =>
      (own.get(passage) ?? 0) +
      MEANING.paragraphWeight * (paragraphs.get(passage.paragraph) ?? 0) +
      MEANING.wordsWeight * (words.scores[at] ?? 0),
  );
  const closest = [...own].filter(([, standing]) => standing > 0).sort(([, a], [, b]) => b - a);
  const likely = new Set([...words.likely, ...closest.slice(0, MEANING.likelyMax).map(([passage]) => passage)]);
  return { scores, likely, isClear: isClear || words.isClear };
}
