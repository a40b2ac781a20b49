import { isMoney, type Sum, sumOfCalls } from "../ledger/rollups/tables.ts";
import { joinSpelling } from "../ledger/spellings.ts";
import { UserError } from "../platform/errors.ts";
import type { Picodollars } from "../platform/money.ts";
import type { Queryable } from "../platform/postgres/database.ts";
import { type GroupField, isCanonicalField, isTimeField, SPELLED_IN, storedField, type TimeField } from "./fields.ts";
import { type Coverage, coverageOf, isOverflowedSql, overflowedRanges, replanning } from "./overflows.ts";
import { readsCalls, type Source } from "./plan.ts";
import { retained } from "./retention.ts";
import { fieldOf, Parameters, type Range, type Rows, type Selection, whereSql } from "./selection.ts";
import { plannerFor } from "./tag-plan.ts";
import { zoneInDatabase } from "./zones.ts";

export type Sums<Name extends Sum = Sum> = { [name in Name]: name extends `${string}_usd` ? Picodollars : number };

/** The value of each field that was grouped by. */
export type Group = Record<string, string | null>;

/** A statement with one row per group: its fields as g0, g1 and so on, then its sums. */
export interface Groups {
  readonly sql: string;
  readonly parameters: Parameters;
  readonly archivedBefore: Date | null;
}

export const groupColumns = (groupBy: readonly GroupField[]): string[] => groupBy.map((_, index) => `g${index}`);

export const groupOf = (groupBy: readonly GroupField[], row: Readonly<Record<string, unknown>>): Group =>
  Object.fromEntries(groupBy.map((field, index) => [field, row[`g${index}`] as string | null]));

/** Adds up a sum that has been summed once already, keeping counts apart from money for the driver. */
export const sumAgain = (sum: Sum): string => `coalesce(sum(${sum}), 0)${isMoney(sum) ? "" : "::bigint"}`;

// An hour is named by the instant that it begins, since a clock shows one hour twice when summer time ends.
const periodSql = (field: TimeField, time: string, zone: string): string =>
  field === "hour"
    ? `date_trunc('hour', ${time}, ${zone}) at time zone 'UTC'`
    : `date_trunc('${field}', ${time} at time zone ${zone})`;

const PERIOD_FORMATS: Record<TimeField, string> = {
  hour: 'YYYY-MM-DD"T"HH24:MI:SS".000Z"',
  day: "YYYY-MM-DD",
  week: "YYYY-MM-DD",
  month: "YYYY-MM",
};

/** Where totals are read. Stretches that lie side by side are joined, so that one pass over the journal serves them. */
function foldedRanges(sources: readonly Source[]): Range[] {
  const ranges: Range[] = [];
  for (const [index, source] of sources.entries()) {
    if (readsCalls(source)) continue;
    const before = sources[index - 1];
    const joined = before && !readsCalls(before) ? ranges.pop() : undefined;
    ranges.push({ start: (joined ?? source.range).start, end: source.range.end });
  }
  return ranges;
}

function groupsSql(
  selection: Selection,
  sources: readonly Source[],
  coverage: Coverage,
  groupBy: readonly GroupField[],
  sums: readonly Sum[],
  parameters: Parameters,
): string {
  const grouping = groupBy.length > 0 ? `group by ${groupBy.map((_, index) => index + 1).join(", ")}` : "";
  const select = (table: string, rows: Rows, range: Range, condition: string, sign: "" | "-" = ""): string => {
    const fields = groupBy.map((field) => {
      if (!isTimeField(field)) return fieldOf(rows, storedField(field), parameters);
      return periodSql(field, rows === "calls" ? "called_at" : "bucket", parameters.add(selection.timeZone, "text"));
    });
    const columns = [
      ...fields.map((sql, index) => `${sql} as g${index}`),
      ...sums.map(
        (sum) => `${rows === "calls" ? sumOfCalls(sum, table === "unfolded") : `${sign}sum(${sum})`} as ${sum}`,
      ),
    ];
    return `select ${columns.join(", ")} from ${table}
      where ${whereSql({ ...selection, range }, parameters, rows)} and ${condition} ${grouping}`;
  };
  const hasTotals = (time: string): string =>
    coverage.overflows.length > 0 ? `not ${isOverflowedSql(coverage, time, parameters)}` : "true";
  const partsOf = ({ rollup, range, byTag }: Source): string[] => {
    if (!byTag)
      return [
        rollup ? select(rollup.table, "rollup", range, hasTotals("bucket")) : select("calls", "calls", range, "true"),
      ];
    const table = `(select * from rollup_tags where tag = ${parameters.add(byTag.tag, "text")}) as tagged`;
    return [
      select(table, "tagged", range, hasTotals("bucket")),
      select(table, "rollup", range, hasTotals("bucket"), "-"),
      ...byTag.all.flatMap(partsOf),
    ];
  };
  const besideTotals = (range: Range): string[] => {
    const unfolded = select(
      "unfolded",
      "calls",
      range,
      `${hasTotals("called_at")} and ${coverage.unchangedSql(parameters)}`,
    );
    const stretches = overflowedRanges(coverage, range).map((stretch) =>
      whereSql({ ...selection, tenantId: null, filters: [], range: stretch }, parameters),
    );
    if (stretches.length === 0) return [unfolded];
    const overflowed = `(${stretches.join(" or ")}) and ${isOverflowedSql(coverage, "called_at", parameters)}`;
    return [unfolded, select("calls", "calls", range, overflowed)];
  };
  const parts = [...sources.flatMap(partsOf), ...foldedRanges(sources).flatMap(besideTotals)];
  const columns = [
    ...groupBy.map((field, index) => {
      if (isTimeField(field)) return `to_char(g${index}, '${PERIOD_FORMATS[field]}') collate "C" as g${index}`;
      return isCanonicalField(field) ? `names${index}.canonical as g${index}` : `g${index}`;
    }),
    ...sums.map((sum) => `${sumAgain(sum)} as ${sum}`),
  ];
  // The parts are grouped by spelling, so a name is looked up once for a group and not once for a row.
  const joins = groupBy.flatMap((field, index) =>
    isCanonicalField(field) ? joinSpelling(SPELLED_IN[field], `g${index}`, `names${index}`) : [],
  );
  return `select ${columns.join(", ")} from (${parts.join(" union all ")}) as parts ${joins.join(" ")}
    ${grouping} having sum(calls) <> 0`;
}

/** The statement behind every total: exact at the moment that it runs, however far the fold has got. */
export async function prepareGroups(
  db: Queryable,
  asked: Selection,
  groupBy: readonly GroupField[],
  sums: readonly Sum[],
): Promise<Groups> {
  const timeZone = groupBy.some(isTimeField) ? await zoneInDatabase(db, asked.timeZone) : asked.timeZone;
  const coverage = await coverageOf(db, asked, groupBy);
  const plan = await plannerFor(db, asked, groupBy, coverage.counted);
  const [firstRaw] = plan(asked).flatMap((source) =>
    readsCalls(source) ? source.range : overflowedRanges(coverage, source.range),
  );
  const { selection, archivedBefore } = firstRaw
    ? await retained(db, asked, firstRaw)
    : { selection: asked, archivedBefore: null };
  const parameters = new Parameters();
  const withCalls = [...new Set<Sum>(["calls", ...sums])];
  const sql = groupsSql({ ...selection, timeZone }, plan(selection), coverage, groupBy, withCalls, parameters);
  return { sql, parameters, archivedBefore };
}

const GROUPS_MAX = 100_000;

/** Every group of a report that has few, in the order of its fields, with just the sums that are asked for. */
export async function sumsBy<Name extends Sum>(
  db: Queryable,
  selection: Selection,
  groupBy: readonly GroupField[],
  sums: readonly Name[],
): Promise<{ rows: { group: Group; sums: Sums<Name> }[]; archivedBefore: Date | null }> {
  const order = groupBy.length > 0 ? `order by ${groupColumns(groupBy).join(", ")}` : "";
  const { rows, archivedBefore } = await replanning(async () => {
    const { sql, parameters, archivedBefore } = await prepareGroups(db, selection, groupBy, sums);
    const { rows } = await db.query(`${sql} ${order} limit ${GROUPS_MAX + 1}`, parameters.values);
    return { rows, archivedBefore };
  });
  if (rows.length > GROUPS_MAX) {
    throw new UserError(
      "too_many_groups",
      `This report has over ${GROUPS_MAX} groups. Narrow it, or export /api/v1/usage/breakdown with format=csv.`,
    );
  }
  return { rows: rows.map((row) => ({ group: groupOf(groupBy, row), sums: row as Sums<Name> })), archivedBefore };
}

/** The sums of several groups together. */
export function addUp<Name extends Sum>(names: readonly Name[], parts: readonly { sums: Sums<Name> }[]): Sums<Name> {
  const total = (name: Name): number | bigint =>
    isMoney(name)
      ? parts.reduce((sum, { sums }) => sum + (sums[name] as bigint), 0n)
      : parts.reduce((sum, { sums }) => sum + (sums[name] as number), 0);
  return Object.fromEntries(names.map((name) => [name, total(name)])) as Sums<Name>;
}

/** Sorts groups by the value of one of their fields, keeping their order. */
export function splitBy<Row extends { group: Group }>(
  rows: readonly Row[],
  field: GroupField,
): Map<string | null, Row[]> {
  const parts = new Map<string | null, Row[]>();
  for (const row of rows) {
    const value = row.group[field] ?? null;
    const part = parts.get(value);
    if (part) part.push(row);
    else parts.set(value, [row]);
  }
  return parts;
}
