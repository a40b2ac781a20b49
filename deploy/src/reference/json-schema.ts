import type { z } from "zod";
import { code, codeList } from "./markdown.ts";

export type JsonSchema = z.core.JSONSchema.BaseSchema;

const MIB = 1024 * 1024;

export const propertiesOf = (schema: JsonSchema): [string, JsonSchema][] =>
  Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>);

export const itemsOf = (schema: JsonSchema): JsonSchema | undefined => schema.items as JsonSchema | undefined;

/** The members of a union, or the schema itself. Null only means that a value is left out. */
export const choicesOf = (schema: JsonSchema): JsonSchema[] =>
  (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ?? (schema.type === "null" ? [] : [schema]);

export function valueText(value: unknown): string {
  if (value === undefined || value === null || value === "") return "";
  if (Array.isArray(value)) return value.length > 0 ? code(`[${value.join(", ")}]`) : "";
  if (typeof value === "object") return Object.keys(value).length > 0 ? code(JSON.stringify(value)) : "";
  return (
    code(String(value)) + (typeof value === "number" && value > 0 && value % MIB === 0 ? ` (${value / MIB} MiB)` : "")
  );
}

function rangeText({ minimum, exclusiveMinimum, maximum }: JsonSchema): string {
  if (minimum !== undefined) return maximum === undefined ? `, ${minimum} or more` : `, ${minimum} to ${maximum}`;
  const most = maximum === undefined ? "" : `, up to ${maximum}`;
  return exclusiveMinimum === undefined ? most : ` above ${exclusiveMinimum}${most}`;
}

function choiceText(schema: JsonSchema): string {
  if (schema.enum) return `one of ${codeList(schema.enum.map(String))}`;
  switch (schema.type) {
    case "integer":
    case "number":
      return schema.type + rangeText(schema);
    case "boolean":
      return "boolean";
    case "string":
      return schema.format === "uri"
        ? "URL"
        : `text${schema.maxLength ? ` of up to ${schema.maxLength} characters` : ""}`;
    case "array": {
      const items = itemsOf(schema) ?? {};
      const list = `list${schema.maxItems ? ` of up to ${schema.maxItems}` : ""}`;
      if (choicesOf(items).some(({ properties }) => properties)) return list;
      return items.enum ? `${list} from ${codeList(items.enum.map(String))}` : `${list} (${typeText(items)})`;
    }
    case "object":
      return schema.properties ? "section" : "map";
    default:
      throw new Error(`The reference has no words for the schema ${JSON.stringify(schema)}.`);
  }
}

/** A value's type and limits, in words. */
export function typeText(schema: JsonSchema): string {
  const choices = choicesOf(schema);
  // An id of digits is read as text, which is no second type to a reader.
  const isId = choices[0]?.type === "string" && choices[1]?.type === "integer";
  return (isId ? choices.slice(0, 1) : choices).map(choiceText).join(" or ");
}
