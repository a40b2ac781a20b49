import { z } from "zod";
import { TOTAL_TOKENS_SQL } from "../../ledger/rollups/tables.ts";
import { isCostUnknown, leftOutCalls, UNPRICED_COUNTS } from "../../model/unpriced.ts";
import { UserError } from "../../platform/errors.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { tokensOf } from "../../query/measures.ts";
import { horizonWithin, since } from "../../query/retention.ts";
import { ALL_TIME, Parameters, type Selection, whereSql } from "../../query/selection.ts";
import { addUp, sumsBy } from "../../query/sums.ts";
import type { Order } from "../../query/totals.ts";
import type { EventList, UsageEvent } from "./answers.ts";
import { selectEvents } from "./event.ts";

export const EVENT_SORTS = ["date", "tokens", "cost"] as const;
export type EventSort = (typeof EVENT_SORTS)[number];

export interface EventOrder {
  readonly sort: EventSort;
  readonly order: Order;
}

const SORT_SQL = { tokens: TOTAL_TOKENS_SQL, cost: "cost_usd" };

/** What events are ordered by, as columns with their types. Together they are unique. */
function sortKey({ sort, order }: EventOrder): [sql: string, type: string][] {
  const unique: [string, string][] = [
    ["called_at", "timestamptz"],
    ["trace_id", "bytea"],
    ["span_id", "bytea"],
    ["realm", "text"],
  ];
  if (sort === "date") return unique;
  // An unknown amount comes last in either direction.
  return [[`coalesce(${SORT_SQL[sort]}, ${order === "desc" ? "-1" : "1e20"})`, "numeric"], ...unique];
}

export const eventOrderSql = (ordering: EventOrder): string =>
  sortKey(ordering)
    .map(([sql]) => `${sql} ${ordering.order}`)
    .join(", ");

/** The sort key of the last event given, as texts that Postgres reads back exactly. */
export type Position = readonly string[];

const POSITION_SQL: Readonly<Record<string, (column: string) => string>> = {
  timestamptz: (column) => `to_char(${column} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`,
  bytea: (column) => `'\\x' || encode(${column}, 'hex')`,
};

/** The selected rows of `calls` in order, after `position` if there is one. */
function orderedCallsSql(
  selection: Selection,
  ordering: EventOrder,
  parameters: Parameters,
  position: Position | null,
): string {
  const key = sortKey(ordering);
  const conditions = [whereSql(selection, parameters)];
  if (position) {
    const values = key.map(([, type], index) => parameters.add(position[index], type));
    const beyond = ordering.order === "desc" ? "<" : ">";
    conditions.push(`(${key.map(([sql]) => sql).join(", ")}) ${beyond} (${values.join(", ")})`);
    // Implied by the above, but only this form lets Postgres skip partitions.
    if (ordering.sort === "date") conditions.push(`called_at ${beyond}= ${values[0]}`);
  }
  return `select * from calls where ${conditions.join(" and ")}
    order by ${eventOrderSql(ordering)}`;
}

export interface PageRequest {
  readonly limit: number;
  readonly offset?: number;
  readonly after?: Position | null;
}

export interface EventPage {
  readonly events: UsageEvent[];
  /** Null on the last page. */
  readonly next: Position | null;
}

export async function readEvents(
  db: Queryable,
  selection: Selection,
  ordering: EventOrder,
  { limit, offset = 0, after = null }: PageRequest,
): Promise<EventPage> {
  const parameters = new Parameters();
  const key = sortKey(ordering);
  const position = key.map(([sql, type]) => POSITION_SQL[type]?.(sql) ?? `${sql}::text`);
  const calls = `(${orderedCallsSql(selection, ordering, parameters, after)}
    limit ${parameters.add(limit + 1, "bigint")} offset ${parameters.add(offset, "bigint")}) as page`;
  const { rows } = await db.query<UsageEvent & { position: Position }>(
    `${selectEvents(calls, `array[${position.join(", ")}] as position`)} order by ${eventOrderSql(ordering)}`,
    parameters.values,
  );
  const page = rows.slice(0, limit);
  return {
    events: page.map(({ position: _, ...event }) => event),
    next: rows.length > limit ? (page.at(-1)?.position ?? null) : null,
  };
}

/** A cursor comes from outside, so each part is checked before Postgres reads it as its type. */
const POSITION_SCHEMAS: Readonly<Record<string, z.ZodType<string>>> = {
  numeric: z.string().regex(/^-?\d{1,30}(\.\d{1,12})?$/),
  timestamptz: z.iso.datetime({ precision: 6 }).refine((time) => time >= "0001"),
  bytea: z.string().regex(/^\\x([0-9a-f]{2})+$/),
  text: z.string().regex(/^[^\0]*$/),
};

const cursorOf = ({ sort, order }: EventOrder, position: Position): string =>
  Buffer.from(JSON.stringify([`${sort} ${order}`, ...position])).toString("base64url");

function positionOf(ordering: EventOrder, cursor: string): Position {
  const parts = sortKey(ordering).map(([, type]) => POSITION_SCHEMAS[type] ?? z.never());
  const schema = z.tuple([z.literal(`${ordering.sort} ${ordering.order}`), ...(parts as [z.ZodType<string>])]);
  try {
    return schema.parse(JSON.parse(Buffer.from(cursor, "base64url").toString())).slice(1);
  } catch {
    throw new UserError(
      "invalid_input",
      "Invalid query: cursor must be the next_cursor of an earlier page with the same sort and order.",
    );
  }
}

const TOTAL_SUMS = ["calls", "prompt_tokens", "completion_tokens", "cost_usd", ...UNPRICED_COUNTS] as const;

/** One page of the calls that are still kept, and the total of them all. */
export async function listEvents(
  db: Queryable,
  asked: Selection,
  query: EventOrder & { page: number; limit: number; cursor?: string | undefined },
): Promise<EventList> {
  const { page, limit, cursor } = query;
  if (cursor && page > 1) throw new UserError("invalid_input", "Invalid query: give page or cursor, not both.");
  const after = cursor ? positionOf(query, cursor) : null;
  const horizon = await horizonWithin(db, asked.range);
  const selection = horizon ? since(asked, horizon) : asked;
  const sums = addUp(TOTAL_SUMS, (await sumsBy(db, selection, [], TOTAL_SUMS)).rows);
  const total = sums.calls;
  const offset = (page - 1) * limit;
  // Without this, a filter that matches nothing would be tried on every call ever made.
  const { events, next } =
    offset >= total ? { events: [], next: null } : await readEvents(db, selection, query, { limit, offset, after });
  return {
    pagination: { page, limit, total },
    total: {
      calls: total,
      tokens: tokensOf(sums),
      cost_usd: isCostUnknown(sums) ? null : sums.cost_usd,
      left_out_calls: leftOutCalls(sums),
    },
    next_cursor: next && cursorOf(query, next),
    archived_before: horizon,
    events,
  };
}

/** Finds `<trace_id>-<span_id>` among the calls of a tenant, or of all. */
export async function findEvent(db: Queryable, tenantId: string | null, id: string): Promise<UsageEvent> {
  const [, traceId, spanId] = /^([0-9a-f]{32})-([0-9a-f]{16})$/i.exec(id) ?? [];
  if (traceId && spanId) {
    const parameters = new Parameters();
    const filters = [{ field: "trace_id", values: [traceId] }] as const;
    const { rows } = await db.query<UsageEvent>(
      `${selectEvents("calls")}
       where ${whereSql({ tenantId, filters, range: ALL_TIME, timeZone: "UTC" }, parameters)}
         and span_id = ${parameters.add(Buffer.from(spanId, "hex"), "bytea")}
       order by realm, called_at limit 1`,
      parameters.values,
    );
    if (rows[0]) return rows[0];
  }
  throw new UserError("not_found", "There is no such call. An event's id is <trace_id>-<span_id>.", 404);
}
