// Puts what is wrong with a form beside its fields, in the form's own words.

/** Thrown while a form is submitted, it is shown beside the field of that name. */
export class FieldError extends Error {
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

/** What is wrong, by the field's name. The empty name is for the form as a whole. */
export type Problems = ReadonlyMap<string, string>;

export interface NamedField {
  readonly name: string;
  readonly label: string;
}

/** The validator's own sentences, which speak of types. */
const REWORDED: readonly (readonly [RegExp, string])[] = [
  [/^is required$|^Invalid input: expected \w+, received null$/, "fill this in"],
  [/^Too small: expected \w+ to be >=(\S+)$/, "must be at least $1"],
  [/^Too small: expected \w+ to be >(\S+)$/, "must be more than $1"],
  [/^Too big: expected \w+ to be <=?(\S+)$/, "must be at most $1"],
  [/^Too big: expected \w+ to have <=(\d+) (\w+)$/, "use at most $1 $2"],
  [/^Too small: expected string to have >=1 characters$/, "must not be empty"],
];

const asSentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

/**
 * Takes apart a refusal such as `Invalid body: limit_usd: must be …; name: is required.` Any other message is for
 * the whole form, as it is. A field's name may have a prefix, as `ask.model` has.
 */
export function problemsIn(message: string, fields: readonly NamedField[]): Problems {
  const [, subject = "", details] = /^Invalid (?:\w+ ".*"|([\w ]+)): (.*?)\.?$/s.exec(message) ?? [];
  if (details === undefined) return new Map([["", message]]);
  const fieldAt = (path: string): NamedField | undefined =>
    path.split(".").flatMap((part) => fields.filter(({ name }) => name.split(".").at(-1) === part))[0];
  // What is in quotes was typed by the person. A plain word is a field's name only before its value in brackets.
  const withLabels = (text: string): string =>
    text.replace(/"[^"]*"|\b[a-z]+(?:_[a-z\d]+)+\b|\b[a-z]+(?= \(\d)/g, (name) => {
      const field = name.startsWith('"') ? undefined : fieldAt(name);
      return field ? `“${field.label}”` : name;
    });
  const problems = new Map<string, string>();
  for (const detail of details.split(/; (?=[\w.]+: )/)) {
    const [, path, rest = detail] = /^([\w.]+): (.*)$/s.exec(detail) ?? [];
    const field = fieldAt(path ?? /^[a-z]+_\w+|^[a-z]+(?= \(\d)/.exec(detail)?.[0] ?? subject);
    const text = withLabels(REWORDED.reduce((words, [from, to]) => words.replace(from, to), rest));
    const unplaced = field || !path ? "" : `${path.replace(/[._]/g, " ")}: `;
    const [name, sentence] = [field?.name ?? "", asSentence(unplaced + text.replace(/^is /, "this is "))];
    const before = problems.get(name);
    problems.set(name, before && before !== sentence ? `${before} ${sentence}` : sentence);
  }
  return problems;
}
