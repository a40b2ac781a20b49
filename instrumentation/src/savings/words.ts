/** The little that the cache and the compressor know about words. The lists are English; the splitting is not. */

export const wordSet = (list: string): ReadonlySet<string> => new Set(list.trim().split(/\s+/));

/** Words that hold a sentence together without saying what it is about. */
export const FUNCTION_WORDS = wordSet(`
  a an the this that these those there here some any such s ve ll d m re
  am is are was were be been being do does did doing done have has had having
  can could will would shall should may might must
  i me my mine myself we us our you your yourself he him his she her it its itself they them their one
  what which who whom whose when where why how
  of in on at to for from by with about as into and or but if so than then also please
`);

const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}`;
// Scripts written without spaces are taken a character at a time.
const WORD = new RegExp(String.raw`[${UNSPACED}]|(?:(?![${UNSPACED}])[\p{L}\p{M}\p{N}]){1,64}`, "gu");

export const wordsOf = (text: string): string[] => text.normalize("NFKC").toLowerCase().match(WORD) ?? [];

/** Takes off the commonest English endings, so that "prices", "priced" and "pricing" meet. */
export function stem(word: string): string {
  if (word.length <= 3) return word;
  return word
    .replace(/ie[sd]$/, "y")
    .replace(/(?<=..[^s])s$/, "")
    .replace(/(?<=...)(ing|ed|ly)$/, "")
    .replace(/(?<=...)e$/, "")
    .replace(/(?<=..)([^aeiou\d])\1$/, "$1");
}
