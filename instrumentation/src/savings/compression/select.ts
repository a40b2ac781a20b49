import type { Tokenizer } from "../tokenizer.ts";
import { judge } from "./judge.ts";
import type { Similarities } from "./meaning.ts";
import { type Passage, passagesOf } from "./passages.ts";

export interface Selection {
  readonly question: string;
  readonly targetTokens: number;
  readonly tokenizer: Tokenizer;
  readonly keep: (sentence: string) => boolean;
  readonly similarities: Similarities | undefined;
  /** Whether the target counts for more than the answer. */
  readonly mustFit: boolean;
}

/** A dropped passage leaves its line break behind, so that what follows still starts a line or a paragraph. */
function join(passages: readonly Passage[], isKept: (passage: Passage) => boolean): string {
  const pieces: string[] = [];
  let breaksOwed = 0;
  const breaksAfter = (text: string) => Math.min(2, text.slice(text.trimEnd().length).split("\n").length - 1);
  for (const passage of passages) {
    if (!isKept(passage)) {
      breaksOwed = Math.max(breaksOwed, breaksAfter(passage.text));
      continue;
    }
    const last = pieces.at(-1);
    if (last !== undefined && breaksOwed > breaksAfter(last)) {
      pieces[pieces.length - 1] = last.trimEnd() + "\n".repeat(breaksOwed);
    }
    pieces.push(passage.text);
    breaksOwed = 0;
  }
  return pieces.join("");
}

/** Stands for a text of which nothing was kept, because providers refuse an empty message. */
const OMITTED = "[…]";

/**
 * Shortens several texts to one shared target, by dropping the sentences that bear least on the question. What stays
 * is word for word and in order. Pinned passages stay even where they alone are over the target. Unless the texts must
 * fit, so do those that may well hold the answer, and there is no result where nothing clearly bears on the question.
 */
export async function shorten(texts: readonly string[], selection: Selection): Promise<string[] | undefined> {
  const { question, targetTokens, tokenizer, keep, similarities, mustFit } = selection;
  let paragraphsBefore = 0;
  const groups = texts.map((text) => {
    const passages = passagesOf(text, keep).map((passage) => ({
      ...passage,
      paragraph: passage.paragraph + paragraphsBefore,
    }));
    paragraphsBefore = passages.at(-1)?.paragraph ?? paragraphsBefore;
    return passages;
  });
  const all = groups.flat();
  const { scores, isClear, likely } = await judge(all, question, similarities);
  if (!isClear && !mustFit) return undefined;
  const stays = (passage: Passage) => passage.pinned || (!mustFit && likely.has(passage));
  const ranked = all
    .map((passage, index) => ({ passage, score: scores[index] ?? 0 }))
    .filter(({ passage }) => !stays(passage))
    .sort((a, b) => b.score - a.score)
    // The space after a sentence joins the next word's token, so it is not counted.
    .map(({ passage }) => ({ passage, tokens: tokenizer.count(passage.text.replace(/ $/, "")) }));
  const sizeOf = (parts: readonly string[]) => parts.reduce((sum, text) => sum + tokenizer.count(text), 0);

  let allowance = targetTokens - sizeOf(all.filter(stays).map(({ text }) => text));
  // Tokens can merge or split where passages meet, so the result is measured, and the allowance cut if it is over.
  // The cut doubles each time, which bounds the rounds by the logarithm of the target.
  for (let cut = 1; ; cut *= 2) {
    const kept = new Set<Passage>();
    let left = allowance;
    for (const { passage, tokens } of ranked) {
      if (tokens > left) continue;
      kept.add(passage);
      left -= tokens;
    }
    const shortened = groups.map((passages) => {
      const text = join(passages, (passage) => stays(passage) || kept.has(passage));
      return text.trim() === "" && passages.some((passage) => !passage.pinned) ? OMITTED : text;
    });
    const excess = sizeOf(shortened) - targetTokens;
    if (excess <= 0 || kept.size === 0) return shortened;
    allowance -= left + Math.max(excess, cut);
  }
}
