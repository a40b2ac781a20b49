import { z } from "zod";
import { OWNER_FIELDS } from "../../model/owners.ts";
import { TAG_KEY_LENGTH_MAX } from "../../model/reading.ts";

const attributeName = z.string().min(1);

const attributeNames = z
  .union([attributeName, z.array(attributeName)], { error: "must be an attribute name or a list of them" })
  .transform((names) => [names].flat());

/** What the configuration can map an in-house tracer's attributes to. */
export const CALL_FACTS = [
  "model",
  "provider",
  "response_id",
  "input_tokens",
  "output_tokens",
  "total_tokens",
  "cache_read_tokens",
  "cache_write_tokens",
  "reasoning_tokens",
  "cost_usd",
] as const;
export type CallFact = (typeof CALL_FACTS)[number];

const optionalNames = attributeNames.optional().describe("The attributes that state it, best first.");
const ownerNames = attributeNames.optional().describe("The attributes that fill it, best first.");
const factNames = Object.fromEntries(CALL_FACTS.map((fact) => [fact, optionalNames])) as Record<
  CallFact,
  typeof optionalNames
>;

export const attributionConfig = z
  .strictObject({
    fields: z
      .strictObject(Object.fromEntries(OWNER_FIELDS.map((field) => [field, ownerNames])))
      .prefault({})
      .describe("Your own attributes for owner fields. On one span they outrank the built-in attribute names."),
    tags: z
      .record(z.string().min(1).max(TAG_KEY_LENGTH_MAX), attributeNames)
      .prefault({})
      .describe("For each tag's key, the attributes that fill it, best first."),
    calls: z
      .strictObject({
        ...factNames,
        input_includes_cache: z
          .boolean()
          .optional()
          .describe("Whether the mapped input count includes cached tokens. Without it, the counts decide."),
        output_includes_reasoning: z
          .boolean()
          .optional()
          .describe("Whether the mapped output count includes reasoning tokens. Without it, the counts decide."),
      })
      .prefault({})
      .describe(
        "Your own tracer's attributes for a call's model and usage. They outrank the built-in attribute names, and `cost_usd` counts as a reported cost.",
      ),
    ignore: z
      .array(attributeName)
      .default([])
      .describe("Built-in attribute names that must not name an owner, and attributes that only look like usage."),
  })
  .prefault({});

export type AttributionConfig = z.output<typeof attributionConfig>;

export const mappedCallAttributes = ({ calls }: AttributionConfig): string[] =>
  CALL_FACTS.flatMap((fact) => calls[fact] ?? []);
