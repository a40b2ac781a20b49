import { inSpan } from "../../spans/in-span.ts";
import { type Embedder, unitVector } from "../cache/embedder.ts";
import { dot } from "../cache/store.ts";
import { SetupError, within } from "../options.ts";
import { attributesOf } from "../worth.ts";

/** For each of the questions, the cosine similarity of each sentence to it. */
export type Similarities = (questions: readonly string[], sentences: readonly string[]) => Promise<number[][]>;

/** Each new sentence costs a call of the embedder. */
export const SENTENCES_MAX = 2_000;
const VECTORS_MAX = 10_000;
const CALLS_AT_ONCE = 4;
/** An embedder reads only the start of a long text, such as a block of code, and a paid one may refuse it. */
const TEXT_LENGTH_MAX = 1_000;

/** Remembers the latest vectors, so that context which comes with every question is embedded once. */
export function similaritiesBy(embed: Embedder, timeoutMs: number): Similarities {
  const vectors = new Map<string, Promise<Float32Array>>();
  const vectorOf = (text: string): Promise<Float32Array> => {
    const vector = vectors.get(text) ?? (async () => unitVector(await embed(text)))();
    // A Map keeps the order of insertion, so its first entry is the least recently used.
    vectors.delete(text);
    vectors.set(text, vector);
    if (vectors.size > VECTORS_MAX) vectors.delete(vectors.keys().next().value as string);
    return vector;
  };

  const embedAll = async (texts: readonly string[]): Promise<Float32Array[]> => {
    const deadlineMs = Date.now() + timeoutMs;
    const all: Float32Array[] = [];
    for (let at = 0; at < texts.length; at += CALLS_AT_ONCE) {
      const batch = texts.slice(at, at + CALLS_AT_ONCE).map((text) => text.trim().slice(0, TEXT_LENGTH_MAX));
      try {
        // An embedder that never yields would keep a timer from firing.
        if (Date.now() > deadlineMs) throw new SetupError(`Embedding took over ${timeoutMs} ms (timeoutMs).`);
        all.push(...(await within(timeoutMs, "Embedding", Promise.all(batch.map(vectorOf)), deadlineMs - Date.now())));
      } catch (error) {
        for (const text of batch) vectors.delete(text);
        throw error;
      }
    }
    return all;
  };

  return async (questions, sentences) => {
    // The app's own embedder may be a paid model, whose calls then count against compression.
    const overhead = attributesOf({ overhead: "compression" });
    const all = await inSpan("compression embedding", overhead, () => embedAll([...questions, ...sentences]));
    const ofSentences = all.slice(questions.length);
    return all.slice(0, questions.length).map((question) => ofSentences.map((sentence) => dot(question, sentence)));
  };
}
