import { FUNCTION_WORDS, stem, wordSet, wordsOf } from "../words.ts";

/**
 * An embedding barely moves when one word changes, even the word that decides the answer: "15% of 80" and "25% of
 * 80", "Paris to Rome" and "Rome to Paris". These checks look for such edits in two questions that it calls alike.
 */

const NUMBER_WORDS = "zero one two three four five six seven eight nine ten eleven twelve".split(" ");
const NEGATIONS = wordSet(`
  not no never none nothing nobody neither nor without except unless cannot non t cant dont doesnt didnt isnt wont
  hardly rarely seldom barely avoid stop prevent refuse fail forget neglect lack skip exclude excluding free
  arent wasnt havent hasnt shouldnt couldnt wouldnt
`);
/** Adding one of these changes the question, wherever it stands. */
const LIMITS = wordSet(`
  before after only more less fewer least over under above below first last next previous up down off out again
  half twice double hundred thousand million billion today tomorrow yesterday all by
`);
/** Ways of asking, which say nothing about what is asked. */
const FILLERS = wordSet(`
  tell know explain want need like way ways exactly actually really real just hi hello hey thanks thank kindly get
  don doesn didn isn aren wasn weren haven hasn couldn shouldn wouldn
`);
const ASKS = wordSet("who whom whose when where why how");
const OBJECT_PRONOUNS = wordSet("me you him her us them");
const DIRECTIONS = wordSet("to from into than by");
/** Each line holds groups of small words that cannot stand in for one another. */
const CONTRASTS = [
  ["my mine me", "your yours", "he him his", "she her hers"],
  ["was were did", "is are do does", "will"],
  ["must", "may can could"],
  ["and", "or"],
  ["to", "from"],
].map((groups) => groups.map(wordSet));

interface Reading {
  readonly words: readonly string[];
  /** Stems of the words that carry meaning, in order. */
  readonly terms: readonly string[];
  /** Numbers, codes, operators and other signs, in order. */
  readonly literals: string;
  /** Words with a capital inside a sentence. */
  readonly names: readonly string[];
}

const termOf = (word: string): string => stem(NUMBER_WORDS.includes(word) ? `${NUMBER_WORDS.indexOf(word)}` : word);
const isTerm = (word: string): boolean => !FUNCTION_WORDS.has(word) && !FILLERS.has(word) && !NEGATIONS.has(word);

function read(question: string): Reading {
  const text = question.normalize("NFKC").replace(/(?<=\d),(?=\d{3}\b)/g, "");
  const words = wordsOf(text);
  const literals = text
    .toLowerCase()
    .replace(/\b[a-z]+\b/g, (word) => (word !== "one" && NUMBER_WORDS.includes(word) ? termOf(word) : word))
    .match(
      /-?\d+(?:[.,:/]\d+)*(?: [ap]m\b|[a-z]*)|[\p{S}%#*@]|!(?==)|(?<=[\d\s])[-/](?=[\d\s])|[零一二三四五六七八九十百千万不没]/gu,
    );
  const names = text.match(/(?<=[^.?!\s]\s+)\p{Lu}[\p{L}\p{N}]*/gu) ?? [];
  return {
    words,
    terms: words.filter(isTerm).map(termOf),
    literals: literals?.join(" ") ?? "",
    // A lone capital is a name ("plan A", "vitamin D") even where it spells a function word.
    names: names.filter((name) => name !== "I" && (name.length === 1 || isTerm(name.toLowerCase()))),
  };
}

const among = ({ words }: Reading, set: ReadonlySet<string>): string[] => words.filter((word) => set.has(word));
const missingFrom = (list: readonly string[], other: readonly string[]): string[] =>
  [...new Set(list)].filter((item) => !other.includes(item));

/** Each has a member of a group that the other lacks, such as "my" against "your". */
function groupsDiffer(a: Reading, b: Reading, groups: readonly ReadonlySet<string>[]): boolean {
  const only = (one: Reading, other: Reading) =>
    groups.some((group) => among(one, group).length > 0 && among(other, group).length === 0);
  return only(a, b) && only(b, a);
}

const lacksName = (a: Reading, b: Reading): boolean =>
  a.names.some((name) => (name.length === 1 ? !b.names.includes(name) : !b.terms.includes(termOf(name.toLowerCase()))));

/** What each negation is about, taken to be the next term. */
const negated = ({ words }: Reading): string =>
  words.flatMap((word, at) => (NEGATIONS.has(word) ? `not ${termOf(words.slice(at).find(isTerm) ?? "")}` : [])).join();

/** Both have a verb, but only the first does it to this person: "who follows me", "who do I follow". */
function losesObject(a: Reading, b: Reading): boolean {
  const objects = ({ words }: Reading) =>
    words.flatMap((word, at) => {
      const verb = words[at - 1];
      return verb && isTerm(verb) && OBJECT_PRONOUNS.has(word) ? [[termOf(verb), word]] : [];
    });
  const kept = objects(b).map(String);
  return objects(a).some((pair) => b.terms.includes(pair[0] ?? "") && !kept.includes(String(pair)));
}

/** A word was put in another's place while most stayed. A thorough rewording is left to the embedding. */
function hasSubstitution(a: Reading, b: Reading): boolean {
  const changed = Math.min(missingFrom(a.terms, b.terms).length, missingFrom(b.terms, a.terms).length);
  return changed > 0 && a.terms.filter((term) => b.terms.includes(term)).length >= changed;
}

/** The first has all the terms of the second, and one more right beside one of them: "remote branch", "team lead". */
function addsQualifier(a: Reading, b: Reading): boolean {
  const isShared = (word = "a") => isTerm(word) && b.terms.includes(termOf(word));
  return (
    missingFrom(b.terms, a.terms).length === 0 &&
    a.words.some(
      (word, at) => isTerm(word) && !isShared(word) && (isShared(a.words[at - 1]) || isShared(a.words[at + 1])),
    )
  );
}

/** The questions are word for word the same, but for two words that have traded places: "USD/EUR", "EUR/USD". */
function hasExchange(a: Reading, b: Reading): boolean {
  const slots = ({ words }: Reading) => words.map((word) => (word === "me" ? "i" : termOf(word)));
  const [first, second] = [slots(a), slots(b)];
  const [one, other, ...more] = first.flatMap((term, at) => (term === second[at] ? [] : at));
  if (first.length !== second.length || one === undefined || other === undefined || more.length > 0) return false;
  // "Why is it" and "why it is" ask the same.
  const isInversion = other === one + 1 && ![one, other].every((at) => isTerm(a.words[at] ?? ""));
  return first[one] === second[other] && first[other] === second[one] && !isInversion;
}

/** Two terms have changed places around a third word: "Poles dislike Russians", "miles to kilometres". */
function hasSwap(a: Reading, b: Reading): boolean {
  const pivots = (reading: Reading) => reading.words.filter((word) => isTerm(word) || DIRECTIONS.has(word)).map(termOf);
  const [first, second] = [pivots(a), pivots(b)];
  const places = [...new Set(first)].map((term) => second.indexOf(term)).filter((place) => place >= 0);
  // Moving one phrase to the other end reorders terms too, but never reverses three of them.
  return places.some(
    (middle, index) =>
      places.slice(0, index).some((place) => place > middle) && places.slice(index + 1).some((place) => place < middle),
  );
}

const CHECKS: readonly ((a: Reading, b: Reading) => boolean)[] = [
  (a, b) => a.literals !== b.literals,
  (a, b) => negated(a) !== negated(b),
  (a, b) => losesObject(a, b) || losesObject(b, a),
  (a, b) => among(a, LIMITS).join() !== among(b, LIMITS).join(),
  (a, b) => among(a, ASKS).length > 0 && among(b, ASKS).length > 0 && among(a, ASKS)[0] !== among(b, ASKS)[0],
  (a, b) => CONTRASTS.some((groups) => groupsDiffer(a, b, groups)),
  (a, b) => lacksName(a, b) || lacksName(b, a),
  hasSubstitution,
  (a, b) => addsQualifier(a, b) || addsQualifier(b, a),
  hasSwap,
  hasExchange,
];

/** Whether two similar questions differ in a way that is likely to change the answer. */
export function isNearMiss(first: string, second: string): boolean {
  const [a, b] = [read(first), read(second)];
  return CHECKS.some((differs) => differs(a, b));
}
