import { FUNCTION_WORDS, stem, wordsOf } from "../words.ts";
import type { Passage } from "./passages.ts";

// Tune these on the tuning data of bench/compression.bench.ts only.
const WEIGHTS = { previous: 0.3, next: 0.15, paragraph: 1 };
const BM25 = { saturation: 1.2, lengthBias: 0.5 };
/** Words that begin alike count as one term, which serves as stemming in most languages. */
const TERM_LENGTH_MAX = 6;

export const termsOf = (text: string): string[] =>
  wordsOf(text)
    .filter((word) => !FUNCTION_WORDS.has(word))
    .map((word) => stem(word).slice(0, TERM_LENGTH_MAX));

interface Document {
  length: number;
  /** How often each of the question's terms appears. */
  readonly counts: Map<string, number>;
}

const emptyDocument = (): Document => ({ length: 0, counts: new Map() });

/** Okapi BM25, scaled so that the best document scores 1. */
function bm25(documents: readonly Document[]): number[] {
  const holders = new Map<string, number>();
  for (const { counts } of documents) for (const term of counts.keys()) holders.set(term, (holders.get(term) ?? 0) + 1);
  const meanLength = documents.reduce((sum, { length }) => sum + length, 0) / documents.length || 1;
  const scores = documents.map(({ length, counts }) => {
    const damping = BM25.saturation * (1 - BM25.lengthBias + (BM25.lengthBias * length) / meanLength);
    let score = 0;
    for (const [term, count] of counts) {
      const held = holders.get(term) ?? 0;
      score += (Math.log(1 + (documents.length - held + 0.5) / (held + 0.5)) * count) / (count + damping);
    }
    return score;
  });
  const best = scores.reduce((most, score) => Math.max(most, score), 0) || 1;
  return scores.map((score) => score / best);
}

/**
 * How much each passage bears on the question. An answer often stands beside the sentence that names its subject
 * ("She was born in 1867."), so a passage also gains from its neighbours and from its paragraph.
 */
export function relevance(passages: readonly Passage[], question: string): number[] {
  const asked = new Set(termsOf(question));
  const paragraphs = new Map<number, Document>();
  const sentences = passages.map(({ text, paragraph }) => {
    const terms = termsOf(text);
    const documents = [emptyDocument(), paragraphs.get(paragraph) ?? emptyDocument()] as const;
    paragraphs.set(paragraph, documents[1]);
    for (const document of documents) {
      document.length += terms.length;
      for (const term of terms) if (asked.has(term)) document.counts.set(term, (document.counts.get(term) ?? 0) + 1);
    }
    return documents[0];
  });
  const own = bm25(sentences);
  const paragraphScores = bm25([...paragraphs.values()]);
  const byParagraph = new Map([...paragraphs.keys()].map((paragraph, index) => [paragraph, paragraphScores[index]]));
  return passages.map(({ paragraph }, index) => {
    const beside = (other: number) => (passages[other]?.paragraph === paragraph ? (own[other] ?? 0) : 0);
    return (
      beside(index) +
      WEIGHTS.previous * beside(index - 1) +
      WEIGHTS.next * beside(index + 1) +
      WEIGHTS.paragraph * (byParagraph.get(paragraph) ?? 0)
    );
  });
}
