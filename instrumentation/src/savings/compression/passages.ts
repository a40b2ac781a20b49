/** The smallest piece that is kept or dropped. Joined in order, the pieces of a text give it back unchanged. */
export interface Passage {
  /** With the white space that follows it. */
  readonly text: string;
  /** Passages of one paragraph share this number. */
  readonly paragraph: number;
  /** Instructions, code and marked passages are never dropped. */
  readonly pinned: boolean;
}

/** Something left open runs to the end of the text, which keeps more and also keeps the scan linear. */
const WHOLE_BLOCKS = new RegExp(
  [
    String.raw`^[ \t]{0,8}(?<fence>\x60{3,12}|~{3,12})[^]*?(?:^[ \t]{0,8}\k<fence>[\x60~]*|(?![^]))`,
    String.raw`<(?<tag>keep|instructions?|code|pre)>[^]*?(?:<\/\k<tag>>|(?![^]))`,
  ].join("|"),
  "gim",
);
const PARAGRAPH_END = /(?<=\n[ \t\r]{0,80}\n)(?![\r\n])/;
const SENTENCE_END = /(?:[.!?।؟]["'”’)\]]{0,3}[ \t]+(?![ \t\p{Ll}])|[。！？]["”」]?|\n)\s*/gu;
const ABBREVIATION = /(?:^|[\s(.])(?:\p{Lu}|Mr|Mrs|Ms|Dr|Prof|St|No|Inc|Ltd|Co|Jr|Sr|vs|e\.g|i\.e|c|ca|Fig|Gen|Rev)$/u;

/** Unfenced code and JSON: a line that is indented, or that ends as statements do. */
const CODE_LINE = /^(?: {4}|\t)\s*[^\s*+-]|[{}[;]\s*$|^\s*[{[]\s*["{[]|^(?:def|class|import|SELECT|FROM|WHERE) /;

const INSTRUCTION = new RegExp(
  String.raw`^[\s*\d.)-]{0,8}(?:(?:please|always|never|do not|don't|only use|make sure|be sure|remember|answer|reply|` +
    "respond|return|write|use|cite|quote|summari[sz]e|translate|explain|list|format|output|give|include|ignore|" +
    "avoid|keep|extract|classify|if you|you are|your task)[ ,]|(?:important|instructions?|rules?|task|question):)|" +
    String.raw`\b(?:you (?:must|should)|your (?:answer|reply|response))\b`,
  "i",
);

/** Text with no sentence ends, such as a transcript, is cut at a space after about this many characters. */
const PASSAGE_LENGTH_MAX = 600;

function* bounded(sentence: string): Generator<string> {
  let start = 0;
  while (sentence.length - start > PASSAGE_LENGTH_MAX * 1.5) {
    const space = sentence.indexOf(" ", start + PASSAGE_LENGTH_MAX);
    if (space < 0) break;
    yield sentence.slice(start, space + 1);
    start = space + 1;
  }
  if (start < sentence.length) yield sentence.slice(start);
}

function* sentencesOf(paragraph: string): Generator<string> {
  let start = 0;
  for (const { 0: ending, index } of paragraph.matchAll(SENTENCE_END)) {
    const before = paragraph.slice(Math.max(start, index - 6), index);
    // "Dr. Who" and the "1." of a list item end nothing.
    const goesOn = ABBREVIATION.test(before) || (index - start <= 2 && /^\d+$/.test(before));
    if (ending.startsWith(".") && !ending.includes("\n") && goesOn) continue;
    yield paragraph.slice(start, index + ending.length);
    start = index + ending.length;
  }
  if (start < paragraph.length) yield paragraph.slice(start);
}

function isCode(paragraph: string): boolean {
  const lines = paragraph.split("\n").filter((line) => line.trim() !== "");
  // Only the two ends of a line are looked at, so that a very long one costs no more.
  const ends = (line: string) => (line.length > 200 ? line.slice(0, 100) + line.slice(-100) : line);
  return lines.filter((line) => CODE_LINE.test(ends(line))).length * 2 >= lines.length;
}

/** Cuts a text into sentences and whole blocks. `keep` pins further sentences. */
export function passagesOf(text: string, keep: (sentence: string) => boolean): Passage[] {
  const passages: Passage[] = [];
  let paragraph = 0;
  const addProse = (prose: string): void => {
    for (const block of prose.split(PARAGRAPH_END)) {
      paragraph += 1;
      if (isCode(block)) {
        if (block !== "") passages.push({ text: block, paragraph, pinned: true });
        continue;
      }
      for (const sentence of sentencesOf(block)) {
        const pinned = INSTRUCTION.test(sentence) || keep(sentence);
        for (const piece of bounded(sentence)) passages.push({ text: piece, paragraph, pinned });
      }
    }
  };
  let start = 0;
  for (const { 0: block, index } of text.matchAll(WHOLE_BLOCKS)) {
    addProse(text.slice(start, index));
    paragraph += 1;
    passages.push({ text: block, paragraph, pinned: true });
    start = index + block.length;
  }
  addProse(text.slice(start));
  return passages;
}
