import { tagSql } from "../ledger/mappings/tags.ts";
import { dimensionOfCall, IN_DOUBT_SQL } from "../ledger/rollups/tables.ts";
import { isSpelledField } from "../model/names.ts";
import { type Field, isCanonicalField, isField, isTag, type StoredField, storedField, TAG_PREFIX } from "./fields.ts";

/** Calls whose field has one of the values, or with `negated` none of them. */
export interface Filter {
  readonly field: Field;
  readonly values: readonly (string | null)[];
  readonly negated?: boolean;
  /** For `model` or `provider`: the values are short names, as in a budget's scope, and not spellings. */
  readonly byShortName?: boolean;
}

/** From `start` up to but not including `end`. Null is open. */
export interface Range {
  readonly start: Date | null;
  readonly end: Date | null;
  /** The start is the report's choice and not the caller's, so it may move past calls that have been archived. */
  readonly flexible?: boolean;
}

export const ALL_TIME: Range = { start: null, end: null };

/** Which calls a report is about. */
export interface Selection {
  /** Null is every tenant. */
  readonly tenantId: string | null;
  readonly filters: readonly Filter[];
  readonly range: Range;
  /** Where days begin. */
  readonly timeZone: string;
}

export const narrowed = (selection: Selection, ...filters: Filter[]): Selection => ({
  ...selection,
  filters: [...selection.filters, ...filters],
});

/** The values of one statement. Nothing that a person typed is ever part of its text. */
export class Parameters {
  readonly values: unknown[] = [];

  add(value: unknown, type: string): string {
    return `$${this.values.push(value)}::${type}`;
  }
}

/** A field's value, as text, on a row of `calls` or of the journal. */
export function fieldOfCall(field: StoredField, parameters: Parameters): string {
  if (!isField(field)) throw new RangeError(`"${field}" is not a field.`);
  if (isTag(field)) return tagSql(parameters.add(field.slice(TAG_PREFIX.length), "text"));
  if (field === "trace_id") return "encode(trace_id, 'hex')";
  return field === "requested_model" ? "coalesce(requested_model, model)" : dimensionOfCall(field);
}

/** The test that a column has one of some values, which `members` lists in SQL. */
function memberSql({ field, byShortName }: Filter, column: string, members: string): string {
  const spelledAs = (test: string): string =>
    `${column} in (select spelling from spellings where field = '${storedField(field)}' and (${test}))`;
  if (isCanonicalField(field)) return spelledAs(`canonical in (${members})`);
  if (byShortName && isSpelledField(field)) {
    return spelledAs(`short_spelling in (${members}) or short_canonical in (${members})`);
  }
  // `in` with one member is planned as `=`, which lets an index give the order too.
  return `${field === "trace_id" ? field : column} in (${members})`;
}

function filterSql(filter: Filter, column: string, parameters: Parameters): string {
  const { field, values, negated } = filter;
  const texts = values.filter((value) => value !== null);
  const members = texts.map((text) =>
    field === "trace_id" ? parameters.add(Buffer.from(text, "hex"), "bytea") : parameters.add(text, "text"),
  );
  const tests = [
    ...(members.length > 0 ? [memberSql(filter, column, members.join(", "))] : []),
    // A tracer with no name is stored as an empty text.
    ...(values.includes(null) ? [`${field === "scope" ? `nullif(${column}, '')` : column} is null`] : []),
  ];
  const any = `(${tests.join(" or ") || "false"})`;
  if (!negated) return any;
  return values.includes(null) ? `not ${any}` : `${any} is not true`;
}

const needsFinding = ({ field, values, negated = false }: Filter): boolean =>
  field === "findings" && values.includes(null) === negated;

/** What a statement reads: `calls` or the journal, totals that count as having no tag, or the totals of a tag. */
export type Rows = "calls" | "rollup" | "tagged";

export function fieldOf(rows: Rows, field: StoredField, parameters: Parameters): string {
  if (rows === "calls") return fieldOfCall(field, parameters);
  if (!isTag(field)) return field;
  return rows === "tagged" ? "value" : `(null::text collate "C")`;
}

/** The condition that picks a selection from `calls` and the journal, or from a rollup. */
export function whereSql(selection: Selection, parameters: Parameters, rows: Rows = "calls"): string {
  const { tenantId, filters, range } = selection;
  const time = rows === "calls" ? "called_at" : "bucket";
  const conditions = [
    ...(tenantId === null ? [] : [`tenant_id = ${parameters.add(tenantId, "text")}`]),
    ...(range.start ? [`${time} >= ${parameters.add(range.start.toISOString(), "timestamptz")}`] : []),
    ...(range.end ? [`${time} < ${parameters.add(range.end.toISOString(), "timestamptz")}`] : []),
    ...filters.map((filter) => filterSql(filter, fieldOf(rows, storedField(filter.field), parameters), parameters)),
  ];
  // This follows from the filter, but Postgres cannot tell, and would not use the index of such calls.
  if (rows === "calls" && filters.some(needsFinding)) conditions.push(IN_DOUBT_SQL);
  return conditions.join(" and ") || "true";
}
