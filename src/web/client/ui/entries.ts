// Reads what a form's fields hold, each in the way that the field has asked for.

import { createContext } from "preact";
import { messageOf } from "../api/http.ts";
import { hasDecimalComma } from "../numbers.ts";
import { FieldError, type NamedField, type Problems } from "./problems.ts";

/** What was entered. A text is trimmed, and null if that leaves nothing. That of a number is plain, such as "1000". */
export interface Entries {
  /** Of all the fields, but those boxes that are not ticked. */
  readonly names: readonly string[];
  text(name: string): string | null;
  number(name: string): number | null;
  checked(name: string): boolean;
  file(name: string): File;
  pick(names: readonly string[]): Record<string, string | null>;
}

export interface Field extends NamedField {
  /** Turns a number as it was typed into its plain text, or throws what to change. */
  readonly readNumber?: ((text: string, besideComma: boolean) => string) | undefined;
}

/** How fields make themselves known to their form, and learn what is wrong with them. */
export const FormContext = createContext<{ fields: Map<string, Field>; problems: Problems }>({
  fields: new Map(),
  problems: new Map(),
});

function gapIn(form: HTMLFormElement, name: string, text: string): string | null {
  const input = form.elements.namedItem(name);
  if (!(input instanceof HTMLInputElement)) return null;
  if (input.validity.badInput) return "Finish this date.";
  if (input.type === "file") return input.validity.valueMissing ? "Choose a file." : null;
  return input.required && text === "" ? "Fill this in." : null;
}

export function readForm(form: HTMLFormElement, fields: readonly Field[]): { entries: Entries; problems: Problems } {
  const data = new FormData(form);
  const typed = (name: string): string => String(data.get(name) ?? "").trim();
  const besideComma = fields.some(({ name, readNumber }) => readNumber && hasDecimalComma(typed(name)));
  const numbers = new Map<string, string>();
  const problems = new Map<string, string>();
  for (const { name, readNumber } of fields) {
    const gap = gapIn(form, name, typed(name));
    if (gap) problems.set(name, gap);
    try {
      if (readNumber && typed(name)) numbers.set(name, readNumber(typed(name), besideComma));
    } catch (error) {
      problems.set(name, messageOf(error));
    }
  }
  const text = (name: string): string | null => numbers.get(name) ?? (typed(name) || null);
  const entries: Entries = {
    names: [...data.keys()],
    text,
    number: (name) => (text(name) === null ? null : Number(text(name))),
    checked: (name) => data.has(name),
    file(name) {
      const file = data.get(name);
      if (file instanceof File && file.name) return file;
      throw new FieldError(name, "Choose a file.");
    },
    pick: (names) => Object.fromEntries(names.map((name) => [name, text(name)])),
  };
  return { entries, problems };
}

/** Reads one field with a function whose errors then stand beside that field. */
export function readField<Value>(entries: Entries, name: string, read: (text: string | null) => Value): Value {
  try {
    return read(entries.text(name));
  } catch (error) {
    throw new FieldError(name, messageOf(error));
  }
}
