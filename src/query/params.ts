import { z } from "zod";
import { COST_SOURCES } from "../model/call.ts";
import { CALL_KINDS, TEXT_LENGTH_MAX } from "../model/reading.ts";
import { type Caller, tenantScope } from "../platform/access/caller.ts";
import { addDays, isDay, parseInstant, startOfDay, timeZoneSchema } from "../platform/calendar.ts";
import { UserError } from "../platform/errors.ts";
import {
  CALL_FIELDS,
  type CallField,
  type Field,
  type GroupField,
  isField,
  isTag,
  isTimeField,
  type TagField,
  TIME_FIELDS,
} from "./fields.ts";
import type { Filter, Range, Selection } from "./selection.ts";

const VALUES_MAX = 100;
const GROUP_FIELDS_MAX = 6;
const TAG_FILTERS_MAX = 20;

/** How `tag.team=search` is named in the schema, whose other names are fixed. */
export const TAG_PARAMETER = "tag.<key>";

export const textSchema = z
  .string({ error: "must be given once" })
  .min(1, "must not be empty; is_null finds calls that lack a field")
  .max(TEXT_LENGTH_MAX, `must be at most ${TEXT_LENGTH_MAX} characters`);

export const choiceSchema = <const Choices extends readonly [string, ...string[]]>(choices: Choices) =>
  z.enum(choices, {
    error: (issue) => `${JSON.stringify(issue.input)} is not known; the choices are ${choices.join(", ")}`,
  });

export function countSchema(least: number, most: number) {
  const error = `must be a whole number from ${least} to ${most}`;
  return z.coerce.number({ error }).int({ error, abort: true }).min(least, error).max(most, error);
}

export const pageShape = (limit: number, limitMax: number) => ({
  page: countSchema(1, 1_000_000).default(1),
  limit: countSchema(1, limitMax).default(limit),
});

/** A parameter that may be repeated, to mean any of its values. */
const anyOf = (value: z.ZodType<string>) =>
  z.preprocess((given) => [given].flat(), z.array(value).max(VALUES_MAX, `takes at most ${VALUES_MAX} values`));

function fieldSchema<Name extends string>(accepts: (name: string) => boolean, choices: readonly string[]) {
  return z.string().refine(accepts, {
    error: (issue) => `${JSON.stringify(issue.input)} is not a field; the choices are ${choices.join(", ")}`,
  }) as unknown as z.ZodType<Name>;
}

const namesIn = (given: unknown): string[] => [
  ...new Set(
    [given].flat().flatMap((names) =>
      String(names)
        .split(",")
        .map((name) => name.trim()),
    ),
  ),
];

export const callFieldSchema = fieldSchema<Field>(isField, [...CALL_FIELDS, TAG_PARAMETER]);

export const groupBySchema = z
  .preprocess(
    namesIn,
    z
      .array(
        fieldSchema<GroupField>(
          (name) => isField(name) || isTimeField(name),
          [...CALL_FIELDS, TAG_PARAMETER, ...TIME_FIELDS],
        ),
      )
      .max(GROUP_FIELDS_MAX, `takes at most ${GROUP_FIELDS_MAX} fields`),
  )
  .describe("Fields separated by commas: any filter's name, tag.<key>, hour, day, week or month");

const fieldListSchema = z.preprocess(namesIn, z.array(callFieldSchema).max(VALUES_MAX));

const VALUE_SCHEMAS: Partial<Record<CallField, z.ZodType<string>>> = {
  status: choiceSchema(["ok", "error"]),
  actor_type: choiceSchema(["api_key", "user", "unknown"]),
  call_kind: choiceSchema(CALL_KINDS),
  usage: choiceSchema(["known", "estimated", "missing"]),
  cost_source: choiceSchema(COST_SOURCES),
  trace_id: z.string().regex(/^[0-9a-f]{32}$/i, "must be 32 hexadecimal digits"),
};

type FilterField = Exclude<CallField, "tenant_id">;
const FILTER_FIELDS = CALL_FIELDS.filter((field): field is FilterField => field !== "tenant_id");

/** The kinds of usage may also be separated by commas, so that one parameter can name two. */
function valuesSchema(field: FilterField) {
  const values = anyOf(VALUE_SCHEMAS[field] ?? textSchema);
  return field === "usage" ? z.preprocess(namesIn, values) : values;
}

const filterShape = {
  time_zone: timeZoneSchema.default("UTC").describe("Where days begin"),
  tenant_id: textSchema.optional().describe("For a platform or auditor key; any other has one tenant"),
  ...(Object.fromEntries(FILTER_FIELDS.map((field) => [field, valuesSchema(field).optional()])) as Record<
    FilterField,
    z.ZodOptional<ReturnType<typeof anyOf>>
  >),
  [TAG_PARAMETER]: z
    .record(z.string(), anyOf(textSchema))
    .refine((tags) => Object.keys(tags).length <= TAG_FILTERS_MAX, `takes at most ${TAG_FILTERS_MAX} tags`)
    .optional()
    .describe("A tag's value, as in tag.team=search"),
  is_null: fieldListSchema.optional().describe("Fields that the calls lack, separated by commas"),
  not_null: fieldListSchema.optional().describe("Fields that the calls have, separated by commas"),
};

export const boundSchema = z
  .string({ error: "must be given once" })
  .refine((text) => isDay(text) || parseInstant(text, "UTC") !== null, {
    error: (issue) =>
      `${JSON.stringify(issue.input)} is not a date such as 2026-03-01, or an instant such as 2026-03-01T09:30:00Z`,
  })
  .optional()
  .describe("A date or an ISO 8601 instant; inclusive");

const BOUND_NAMES = { from: ["from", "start", "start_date"], to: ["to", "end", "end_date"] } as const;
type BoundName = (typeof BOUND_NAMES)[keyof typeof BOUND_NAMES][number];

export const rangeShape = Object.fromEntries(
  [...BOUND_NAMES.from, ...BOUND_NAMES.to].map((name) => [name, boundSchema]),
) as Record<BoundName, typeof boundSchema>;

/** For a route with a `from` and `to` of its own, which then takes their other names too. */
export const withPeriodNames = <Query extends z.ZodType>(schema: Query) =>
  z.preprocess((given) => {
    const query: Record<string, unknown> = { ...(given as object) };
    for (const [name, ...others] of Object.values(BOUND_NAMES)) {
      const other = others.find((each) => each in query);
      // Beside the usual name another stays as it is, and is refused.
      if (other === undefined || name in query) continue;
      query[name] = query[other];
      delete query[other];
    }
    return query;
  }, schema);

/** Gathers the tag filters under one name, and takes the usual short names of the time zone. */
function gather(query: unknown): unknown {
  const entries = Object.entries(query ?? {});
  const tags = entries.filter(([name]) => isTag(name));
  return Object.fromEntries([
    ...entries
      .filter(([name]) => !isTag(name))
      .map(([name, value]) => [name === "tz" || name === "timezone" ? "time_zone" : name, value]),
    ...(tags.length > 0 ? [[TAG_PARAMETER, Object.fromEntries(tags)]] : []),
  ]);
}

/** A route's own parameters, and every filter. For routes that choose their own period. */
export const filterQuery = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.preprocess(gather, z.strictObject({ ...shape, ...filterShape }));

/** A route's own parameters, a period, and every filter. */
export const selectionQuery = <Shape extends z.ZodRawShape>(shape: Shape) => filterQuery({ ...shape, ...rangeShape });

export type SelectionQuery = z.output<z.ZodObject<typeof filterShape>> & z.output<z.ZodObject<typeof rangeShape>>;

/** A route's own parameters, and filters on just these fields. Any other is refused as not known. */
export function queryAmong<Shape extends z.ZodRawShape, Name extends FilterField>(
  fields: readonly Name[],
  shape: Shape,
) {
  const names = ["time_zone", "tenant_id", ...fields] as const;
  const filters: z.ZodRawShape = Object.fromEntries(names.map((name) => [name, filterShape[name]]));
  return z.preprocess(
    gather,
    z.strictObject({ ...shape, ...(filters as Pick<typeof filterShape, (typeof names)[number]>) }),
  );
}

export const groupByAmong = <const Fields extends readonly [GroupField, ...GroupField[]]>(fields: Fields) =>
  z
    .preprocess(
      namesIn,
      z.array(choiceSchema(fields)).max(GROUP_FIELDS_MAX, `takes at most ${GROUP_FIELDS_MAX} fields`),
    )
    .describe("Fields separated by commas");

// Clients write "no limit" as the year 1 or 9999, and a step past either is not a date.
const withinCalendar = (text: string): string => text.replace(/^000[01]/, "0004").replace(/^9999/, "9996");

const firstInstant = (text: string, zone: string): Date =>
  parseInstant(withinCalendar(text), zone) ?? startOfDay(withinCalendar(text), zone);

function instantAfter(text: string, zone: string): Date {
  const instant = parseInstant(withinCalendar(text), zone);
  return instant ? new Date(instant.getTime() + 1) : startOfDay(addDays(withinCalendar(text), 1), zone);
}

/** The name under which one end of the period was given. */
function nameOf(query: SelectionQuery, bound: keyof typeof BOUND_NAMES): BoundName {
  const [name = bound, other] = BOUND_NAMES[bound].filter((each) => query[each]);
  if (other) throw new UserError("invalid_input", `Invalid query: ${other} is another name for ${name}; give one.`);
  return name;
}

function rangeOf(query: SelectionQuery): Range {
  const [fromName, toName] = [nameOf(query, "from"), nameOf(query, "to")];
  const [from, to, zone] = [query[fromName], query[toName], query.time_zone];
  const start = from ? firstInstant(from, zone) : null;
  const end = to ? instantAfter(to, zone) : null;
  if (start && end && start >= end) {
    throw new UserError("invalid_input", `Invalid query: ${fromName} (${from}) is after ${toName} (${to}).`);
  }
  return { start, end };
}

/** The calls that a request is about, always within the caller's tenant. */
export function selectionOf(caller: Caller, query: SelectionQuery): Selection {
  const lacking = new Set(query.is_null);
  const given: [Field, string[]][] = [
    ...FILTER_FIELDS.map((field): [Field, string[]] => [field, query[field] ?? []]),
    ...(Object.entries(query[TAG_PARAMETER] ?? {}) as [TagField, string[]][]),
  ];
  const filters: Filter[] = [];
  for (const [field, values] of given) {
    // Values and is_null for one field are alternatives, like the values themselves.
    if (values.length > 0) filters.push({ field, values: lacking.delete(field) ? [...values, null] : values });
  }
  for (const field of lacking) filters.push({ field, values: [null] });
  for (const field of query.not_null ?? []) filters.push({ field, values: [null], negated: true });
  return { tenantId: tenantScope(caller, query.tenant_id), filters, range: rangeOf(query), timeZone: query.time_zone };
}

/** The period as it was asked for. */
export const periodOf = (query: SelectionQuery): { from: string | null; to: string | null } => ({
  from: query[nameOf(query, "from")] ?? null,
  to: query[nameOf(query, "to")] ?? null,
});
