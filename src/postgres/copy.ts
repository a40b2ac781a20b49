import { finished } from "node:stream/promises";
import { from } from "pg-copy-streams";
import type { Transaction } from "./database.ts";

export const COPY_NULL = "\\N";

const SPECIAL = /[\\\t\n\r]/;
const ESCAPES: Record<string, string> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

/** One field in COPY's text format. */
export function copyText(text: string | null): string {
  if (text === null) return COPY_NULL;
  return SPECIAL.test(text) ? text.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character] ?? "") : text;
}

const UNESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", b: "\b", f: "\f", v: "\v" };

export function parseCopyText(field: string): string | null {
  return field === COPY_NULL ? null : field.replace(/\\(.)/g, (_, letter: string) => UNESCAPES[letter] ?? letter);
}

/** Sends ready-made lines to `target`, which is a table and its list of columns. */
export async function copyInto(tx: Transaction, target: string, lines: string): Promise<void> {
  if (lines === "") return;
  const stream = tx.query(from(`copy ${target} from stdin`));
  stream.end(lines);
  await finished(stream);
}
