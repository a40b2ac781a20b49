import { z } from "zod";
import { TEXT_LENGTH_MAX } from "../../model/reading.ts";
import { SCOPE_FIELDS, type ScopeField } from "../../model/scope-fields.ts";
import { fieldsOf } from "../../platform/schemas.ts";

export const TAG_PREFIX = "tag.";
const SCOPE_TAGS_MAX = 8;

/** The values that a call has, or must have, by field or `tag.<key>`. An empty scope holds every call. */
export type Scope = Readonly<Record<string, string>>;

/** A scope as the API spells it. */
export type ScopeFields = { readonly [field in ScopeField]?: string | null } & {
  readonly tags?: Readonly<Record<string, string>> | null;
};

/** A scope as an answer spells it, with every field. */
export type SpelledScope = Readonly<Record<ScopeField, string | null>> & { readonly tags: Scope };

export const textSchema = z.string().min(1, "must not be empty").max(TEXT_LENGTH_MAX);

/** In YAML and JSON an id such as 42 is a number unless it is quoted. */
export const idSchema = z.union([textSchema, z.int().transform(String)], {
  error: `must be text of 1 to ${TEXT_LENGTH_MAX} characters`,
});

const isScopeKey = (key: string): boolean =>
  SCOPE_FIELDS.some((field) => field === key) || (key.startsWith(TAG_PREFIX) && key !== TAG_PREFIX);

export const scopeShape = {
  ...fieldsOf(SCOPE_FIELDS, idSchema.nullish().describe("Covers only the calls that have this value.")),
  tags: z
    .record(textSchema, idSchema)
    .refine((tags) => Object.keys(tags).length <= SCOPE_TAGS_MAX, `must hold at most ${SCOPE_TAGS_MAX} tags`)
    .nullish()
    .describe("Covers only the calls that have all of these tags, of which there may be 8."),
  each: textSchema
    .refine(isScopeKey, `must be one of ${SCOPE_FIELDS.join(", ")} or tag.<key>`)
    .nullish()
    .describe("A field, or `tag.<key>`. The cap then applies separately to each of its values, such as each user."),
};

/** The project reports call an agent's name its type, so a body may too. Giving both is refused. */
export const withAgentType = <Body extends z.ZodType>(body: Body) =>
  z.preprocess((given) => {
    if (typeof given !== "object" || given === null || !("agent_type" in given) || "agent_name" in given) return given;
    const { agent_type, ...rest } = given;
    return { ...rest, agent_name: agent_type };
  }, body);

export function scopeOf(fields: ScopeFields): Scope {
  const scope: Record<string, string> = {};
  for (const field of SCOPE_FIELDS) {
    const value = fields[field];
    if (value) scope[field] = value;
  }
  for (const [key, value] of Object.entries(fields.tags ?? {})) if (value) scope[TAG_PREFIX + key] = value;
  return scope;
}

export function spellScope(scope: Scope): SpelledScope {
  const tags = Object.entries(scope).filter(([key]) => key.startsWith(TAG_PREFIX));
  const fields = Object.fromEntries(SCOPE_FIELDS.map((field) => [field, scope[field] ?? null]));
  return {
    ...(fields as Record<ScopeField, string | null>),
    tags: Object.fromEntries(tags.map(([key, value]) => [key.slice(TAG_PREFIX.length), value])),
  };
}

/** The scope's keys, most selective first. Tags count as more selective than a project, and less than a user. */
export function shapeOf(scope: Scope): string[] {
  const rank = (key: string): number =>
    key.startsWith(TAG_PREFIX) ? SCOPE_FIELDS.indexOf("user_id") + 0.5 : SCOPE_FIELDS.indexOf(key as ScopeField);
  return Object.keys(scope).sort((a, b) => rank(a) - rank(b) || (a < b ? -1 : 1));
}
