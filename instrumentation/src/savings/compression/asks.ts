import { passagesOf } from "./passages.ts";

const ANOTHER_ASK = /,? (?:and|also|or) (?=(?:what|which|who|when|where|why|how|can|do|does|is|are|will) )/i;
const ABOUT_THE_WHOLE = /\b(?:summar(?:y|i[sz]e)|overview|translate|proofread|tl;?dr|list (?:all|every))\b/i;

/** A longer question is a task of its own, which no few sentences serve. */
const ASKS_MAX = 12;

/**
 * The things that a question says or asks, each of which the context has to serve. A template's instructions are left
 * out. There are none where the question is about the whole text.
 */
export function asksOf(question: string): string[] {
  if (ABOUT_THE_WHOLE.test(question)) return [];
  const sentences = passagesOf(question.replace(/<\/?(?:context|question)>/g, " "), () => false).filter(({ text }) =>
    /[\p{L}\p{N}]/u.test(text),
  );
  const own = sentences.filter(({ text, pinned }) => !pinned || /[?？]|^question:/i.test(text));
  const asks = (own.length > 0 ? own : sentences).flatMap(({ text }) =>
    text
      .replace(/^\s*question:/i, "")
      .trim()
      .split(ANOTHER_ASK),
  );
  return asks.length > ASKS_MAX ? [] : asks;
}
