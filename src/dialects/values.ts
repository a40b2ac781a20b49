import type { Attributes } from "../otlp/span.ts";
import { cleanCost, cleanCount, cleanQuantity, cleanText } from "./clean.ts";

/** Reads the first of several spellings that has a usable value. */
const firstOf =
  <Value>(clean: (value: unknown) => Value | null) =>
  (attributes: Attributes, ...keys: string[]): Value | null => {
    for (const key of keys) {
      const value = attributes.get(key);
      const cleaned = value === undefined ? null : clean(value);
      if (cleaned !== null) return cleaned;
    }
    return null;
  };

export const text = firstOf(cleanText);
export const count = firstOf(cleanCount);
export const quantity = firstOf(cleanQuantity);
export const cost = firstOf(cleanCost);

export const flag = (attributes: Attributes, ...keys: string[]): boolean =>
  keys.some((key) => {
    const value = attributes.get(key);
    return value === true || value === "true" || value === "True";
  });

export type JsonObject = Readonly<Record<string, unknown>>;

const NOTHING: JsonObject = Object.freeze({});
const JSON_LENGTH_MAX = 256 * 1024;

/** The object that a value is, or spells in JSON; an empty one for anything else. */
export function objectOf(value: unknown): JsonObject {
  if (typeof value === "object") return value === null || Array.isArray(value) ? NOTHING : (value as JsonObject);
  // Checking both ends spares the cost of an exception for text that an attribute length limit has cut.
  if (typeof value !== "string" || value.length > JSON_LENGTH_MAX || !isBraced(value.trim())) return NOTHING;
  try {
    return JSON.parse(value);
  } catch {
    return NOTHING;
  }
}

const isBraced = (value: string): boolean => value.startsWith("{") && value.endsWith("}");

/** The length of the first of these attributes that holds text. The text itself is never decoded. */
export function characters(attributes: Attributes, ...keys: string[]): number | null {
  for (const key of keys) {
    const length = attributes.characters(key);
    if (length !== null) return length;
  }
  return null;
}

/** The total length of messages that are spread over attributes like `<prefix>0.content`. */
export function messageCharacters(attributes: Attributes, prefix: string): number | null {
  let total: number | null = null;
  for (const key of attributes.keys()) {
    if (key.startsWith(prefix) && (key.endsWith(".content") || key.endsWith(".text"))) {
      total = (total ?? 0) + (attributes.characters(key) ?? 0);
    }
  }
  return total;
}

/** The sum of the counts that are known, or null if none is. */
export const sum = (first: number | null, second: number | null): number | null =>
  first === null ? second : first + (second ?? 0);
