import { isMap, isNode, isSeq, LineCounter, parseDocument } from "yaml";
import { errorMessage } from "../core/errors.ts";
import { readTextFile } from "../core/text-file.ts";
import type { FileOptions } from "../files/options.ts";
import { atLine, CellError, fileProblem, refuseBinary } from "../files/problem.ts";
import { columnName, readTable, withPlainLineEnds } from "../files/table.ts";
import { checkFieldNames, fieldNamed, isFieldName } from "./field-names.ts";
import { type PlacedRule, refuseOverlaps } from "./overlaps.ts";
import { type RuleTexts, ruleReader } from "./rule-fields.ts";

export const PRICE_FILE_BYTES_MAX = 2 * 1024 * 1024;

interface WrittenRules {
  readonly separator: string | null;
  readonly rules: readonly { readonly line: number; readonly texts: RuleTexts }[];
}

async function rulesOfTable(text: string, subject: string): Promise<WrittenRules> {
  const table = await readTable(text, subject, {
    expected: "a rule's fields, such as model, input and output; YAML and JSON need a list under prices",
    isHeader: (columns) => columns.filter((column) => isFieldName(column)).length >= Math.min(2, columns.length || 1),
  });
  atLine(subject, table.headerLine, () => checkFieldNames(table.titles.filter(columnName)));
  const rules = table.rows.map(({ line, cells }) => ({
    line,
    texts: Object.fromEntries(Object.entries(cells).map(([column, value]) => [fieldNamed(column), value])),
  }));
  return { separator: table.separator, rules };
}

function textsOf(item: unknown): RuleTexts {
  if (typeof item !== "object" || item === null || Array.isArray(item)) {
    throw new CellError("a rule is a set of fields, such as model, input and output");
  }
  checkFieldNames(Object.keys(item));
  const entries = Object.entries(item).flatMap(([title, value]) => {
    const field = fieldNamed(title);
    if (typeof value !== "string" && value !== null) throw new CellError(`${field} must be one value`);
    return /^(?:|~|null)$/i.test(value?.trim() ?? "") ? [] : [[field, value?.trim()]];
  });
  return Object.fromEntries(entries);
}

function rulesOfDocument(text: string, subject: string): WrittenRules {
  const lineCounter = new LineCounter();
  // The failsafe schema leaves every value as text, so no rate passes through a float.
  const document = parseDocument(withPlainLineEnds(text), { schema: "failsafe", merge: true, lineCounter });
  const [error] = document.errors;
  if (error) throw fileProblem(subject, null, error.message.split("\n")[0]?.replace(/:$/, "") ?? error.code);
  const { contents } = document;
  if (contents === null) throw fileProblem(subject, null, 'it is empty; write "prices: []" for no rules');
  const [only, other] = isMap(contents) ? contents.items : [];
  const list = only && !other && columnName(String(only.key)) === "prices" ? only.value : contents;
  if (!isSeq(list)) throw fileProblem(subject, null, "it must be a list of rules, alone or under the one key prices");
  let items: unknown[];
  try {
    items = list.toJS(document);
  } catch (cause) {
    throw fileProblem(subject, null, errorMessage(cause));
  }
  const rules = list.items.map((node, index) => {
    const { line } = lineCounter.linePos((isNode(node) && node.range?.[0]) || 0);
    return { line, texts: atLine(subject, line, () => textsOf(items[index])) };
  });
  return { separator: null, rules };
}

function isDocument(text: string, name: string): boolean {
  if (/\.(?:csv|tsv)$/i.test(name)) return false;
  return /\.(?:ya?ml|json)$/i.test(name) || /^\s*[[{]/.test(text) || /^ *(?:"?prices"? *:|- +[\w"{&])/im.test(text);
}

/** Reads YAML, JSON or CSV. Either every rule in it is sound, or it is refused. */
export async function parsePriceFile(text: string, name: string, options: FileOptions = {}): Promise<PlacedRule[]> {
  const subject = `price file ${name}`.trim();
  refuseBinary(text, subject);
  const { separator, rules } = isDocument(text, name)
    ? rulesOfDocument(text, subject)
    : await rulesOfTable(text, subject);
  const read = ruleReader(
    rules.map(({ texts }) => texts),
    separator,
    options,
  );
  const placed = rules.map(({ line, texts }) => ({
    place: `line ${line}`,
    terms: atLine(subject, line, () => read(texts)),
  }));
  refuseOverlaps(placed, `Cannot use the ${subject}`);
  return placed;
}

export async function readPriceFile(path: string, options: FileOptions = {}): Promise<PlacedRule[]> {
  return parsePriceFile(await readTextFile(path, "price file", PRICE_FILE_BYTES_MAX), path, options);
}
