import { wordSet } from "../words.ts";
import { rephrased } from "./phrasing.ts";

/**
 * An embedding barely moves when a question gains a condition or changes who acts, and no list could hold every edit
 * that changes an answer. So the burden lies the other way: two questions must have the same words in the same order,
 * but for the differences that are known to be harmless.
 */

/** A word, a number with its separators, or one sign. A mark that no space follows is part of a code or an address. */
const TOKEN = /[.,!?]?[\p{L}\p{M}\p{N}]+(?:['.,:][\p{L}\p{M}\p{N}]+)*|!=|\S/gu;
const PUNCTUATION = wordSet(`. , ? ! ; ¿ ¡ 。 、`);
/** In capitals these are names: "the US", "plan A". */
const ALSO_NAMES = wordSet("A US IT WHO AM IS DO OR ME IN");
/** The rules for English would do harm elsewhere: a Spanish verb's "s" says who acts. */
const ENGLISH = wordSet(`
  the how what which where when why who you your my can could does is are have this that to for of and with please
  it if not name list give show
`);
const ARTICLES = wordSet("a an the");
const ASKS = wordSet("what who where when why how");
const HELPERS = wordSet("do be was did can could will would should");
const JOINERS = wordSet("if when that because and or but after before while unless");
const FORMS = new Map(Object.entries({ am: "be", is: "be", are: "be", were: "was", does: "do" }));
/** After these a noun's number matters: "my order" is one of "my orders", but "a refund" and "refunds" are one subject. */
const POINTERS = wordSet("the my our your his her their this that these those");

/** In a question about a piece of text, every word and sign counts. */
const IS_ABOUT_TEXT =
  /["“”`]|(?:^|\s)['‘]\w|\b(?:translat|proofread|grammar|grammatic|rewrite|rephrase|spell|sentence)/i;

function tokensOf(question: string): string[] {
  const text = question
    // A raised digit would become a plain one.
    .replace(/[²³¹⁰-⁹]+/g, "^$&")
    .normalize("NFKC")
    .replace(/[‘’]/g, "'")
    .replace(/(?<=\p{L}{2})-(?=\p{L}{2})/gu, " ")
    .replace(/(?<=\d),(?=\d{3}\b)/g, "");
  const isShouted = !/\p{Ll}/u.test(text);
  const tokens = text.match(TOKEN) ?? [];
  return tokens.map((token, at) => {
    const before = tokens[at - 1] ?? ".";
    const isName = ALSO_NAMES.has(token) && !isShouted && !/[.?!]/.test(before);
    // "10 Mb" is not "10 MB".
    const isUnit = /\d ?[kmg][a-z]$|\d ?[kmg]bps$/i.test(`${before} ${token}`);
    if (token === "!" && /\d$/.test(before)) return "factorial";
    return isName || isUnit ? token : token.toLowerCase();
  });
}

/** Without the "s" of a plural or of a verb. */
const singular = (word: string): string =>
  word === "news" || !/^(?=.*[aeiouy])[a-z]{4,}$/.test(word)
    ? word
    : word.replace(/ies$/, "y").replace(/(?<![siu])s$/, "");

interface Term {
  readonly word: string;
  /** Whether its singular and its plural mean the same here. */
  readonly isGeneral?: boolean;
}

/** The words that decide the answer, in order. */
function termsOf(question: string): Term[] {
  const tokens = tokensOf(question);
  if (IS_ABOUT_TEXT.test(question)) return [{ word: tokens.join(" ").replace(/ \?$/, "") }];
  const isSpoken = (token: string) => !PUNCTUATION.has(token);
  const words = rephrased(tokens.join(" ")).split(" ").filter(isSpoken);
  if (![...tokens, ...words].some((word) => ENGLISH.has(word)))
    return tokens.filter(isSpoken).map((word) => ({ word }));
  const terms = words.flatMap((word, at): Term[] => {
    // "Few" is not "a few", and a last "a" is a letter.
    if (ARTICLES.has(word) && !["few", "little", undefined].includes(words[at + 1])) return [];
    const isGeneral = !words.slice(Math.max(0, at - 3), at).some((each) => POINTERS.has(each));
    return [{ word: FORMS.get(word) ?? word, isGeneral }];
  });
  if (!ASKS.has(terms[0]?.word ?? "")) return terms;
  // The first clause's helping verb moves when a question is put indirectly: "where is it", "tell me where it is".
  const at = terms.findIndex(({ word }, index) => HELPERS.has(word) || (index > 0 && JOINERS.has(word)));
  return HELPERS.has(terms[at]?.word ?? "") ? [...terms.splice(at, 1), { word: "…" }, ...terms] : terms;
}

const isSame = (a: Term, b: Term | undefined): boolean =>
  a.word === b?.word || Boolean(a.isGeneral && b?.isGeneral && singular(a.word) === singular(b.word));

/** Whether two similar questions differ in any way that is not known to leave the answer the same. */
export function isNearMiss(first: string, second: string): boolean {
  const [a, b] = [termsOf(first), termsOf(second)];
  return a.length !== b.length || !a.every((term, at) => isSame(term, b[at]));
}
