import { partsOf, questionOf, toolsOf } from "./request.ts";

const ASKS_FOR_REASONING =
  /\b(prove|derive|step by step|analy[sz]e|design|architect\w*|debug|refactor|optimi[sz]e|trade-?offs?|compare|why)\b/gi;

/**
 * A rule of thumb from 0 (a short, plain question) to 1. It only chooses where a cascade starts: the validator
 * decides whether an answer stands.
 */
export function complexityOf(request: object): number {
  const { texts, mediaCount } = partsOf(request);
  const characters = texts.reduce((sum, { text }) => sum + text.length, 0);
  const signs: readonly (readonly [weight: number, strength: number])[] = [
    [0.4, characters / 40_000],
    [0.4, (questionOf(texts)?.text.match(ASKS_FOR_REASONING)?.length ?? 0) / 2],
    [0.2, Number(texts.some(({ text }) => text.includes("```")))],
    [0.2, toolsOf(request).length / 5],
    [0.1, texts.filter(({ role }) => role === "assistant").length / 5],
    [0.1, mediaCount],
  ];
  return Math.min(
    1,
    signs.reduce((sum, [weight, strength]) => sum + weight * Math.min(1, strength), 0),
  );
}
