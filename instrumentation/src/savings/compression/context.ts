import { partsOf, questionOf, type TextPart, withText } from "../request.ts";

/** A stretch of one of the request's texts. */
interface Region {
  readonly part: TextPart;
  readonly start: number;
  readonly end: number;
}

export interface RequestContext<Request> {
  /** The texts that may be shortened. */
  readonly texts: readonly string[];
  readonly question: string;
  /** A copy of the request with these in place of `texts`. */
  replace(texts: readonly string[]): Request;
}

const [OPEN, CLOSE] = ["<context>", "</context>"];

/** A user's message that is shorter than this is a turn of the conversation, not pasted material. */
const CONTEXT_LENGTH_MIN = 400;

function taggedRegions(part: TextPart): Region[] {
  const regions: Region[] = [];
  for (let end = part.text.indexOf(CLOSE), from = 0; end >= 0; end = part.text.indexOf(CLOSE, from)) {
    // The nearest opening tag, because an instruction above may mention the tag by name.
    const open = part.text.slice(from, end).lastIndexOf(OPEN);
    if (open >= 0) regions.push({ part, start: from + open + OPEN.length, end });
    from = end + CLOSE.length;
  }
  return regions;
}

/**
 * What counts as context: the text between `<context>` tags, if the request has any. Otherwise it is tool results
 * and long user messages, less the question. System prompts and the model's own turns are left whole.
 */
export function contextOf<Request extends object>(request: Request): RequestContext<Request> {
  const { texts: parts } = partsOf(request);
  const tagged = parts.flatMap(taggedRegions);
  const question = questionOf(parts);
  const untagged = parts
    .filter(({ role }) => role === "user" || role === "tool")
    .map((part) => ({ part, start: 0, end: part === question?.part ? question.lead.length : part.text.length }))
    .filter(({ end }) => end >= CONTEXT_LENGTH_MIN);
  const regions = tagged.length > 0 ? tagged : untagged;

  const withReplaced = (part: TextPart, replacement: (index: number) => string): string => {
    let text = "";
    let from = 0;
    for (const [index, region] of regions.entries()) {
      if (region.part !== part) continue;
      text += part.text.slice(from, region.start) + replacement(index);
      from = region.end;
    }
    return text + part.text.slice(from);
  };
  const texts = regions.map(({ part, start, end }) => part.text.slice(start, end));
  const trailingSpace = (text = "") => text.slice(text.trimEnd().length);
  return {
    texts,
    question: question ? withReplaced(question.part, () => " ") : "",
    replace: (shortened) =>
      [...new Set(regions.map(({ part }) => part))].reduce(
        (copy, part) =>
          withText(
            copy,
            part,
            withReplaced(part, (index) => (shortened[index] ?? "").trimEnd() + trailingSpace(texts[index])),
          ),
        request,
      ),
  };
}
