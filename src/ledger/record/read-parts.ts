import pg from "pg";
import { idList, type Queryable } from "../../platform/postgres/database.ts";
import { runSteps, type Steps } from "../../platform/steps.ts";
import { decodeSpans } from "../trace/encoding.ts";
import { keyOf } from "./arrival.ts";
import { readByIndex } from "./by-index.ts";
import type { Loaded } from "./trace-state.ts";
import type { Turn } from "./turn.ts";

/** A trace's first few unread parts come with the list of them if they are small, which is all that most traces have. */
const LISTED_PARTS_MAX = 8;
const LISTED_BYTES_MAX = 2_048;
const PAGE_BYTES = 512 * 1024;
/** About what a call takes in a part. */
const BYTES_PER_SPAN = 200;

interface Part {
  readonly trace_id: string;
  readonly realm: string;
  readonly part: number;
  readonly bytes: number;
  /** Null if it has to be read apart. */
  readonly spans: string | null;
}

/** An amended call, which comes in the same round trip as the parts. */
type Amended = Pick<Part, "trace_id" | "realm"> & { readonly part: null; readonly spans: string };

const isOfTrace = (traceId: string, realm: string): string =>
  `trace_id = any(${idList([traceId])}) and realm = ${pg.escapeLiteral(realm)}`;

const partsFrom = (first: number, where: string): string =>
  `select trace_id, realm, part, octet_length(spans) as bytes,
     case when part < ${first + LISTED_PARTS_MAX} and octet_length(spans) <= ${LISTED_BYTES_MAX} then spans end as spans
   from trace_parts where ${where}`;

function listParts(db: Queryable, traces: Iterable<Loaded>): Promise<(Part | Amended)[]> {
  const queries: string[] = [];
  const unread: string[] = [];
  for (const { arrival, state } of traces) {
    const { nextPart } = state;
    if (nextPart === 0) unread.push(arrival.traceId);
    else queries.push(partsFrom(nextPart, `${isOfTrace(arrival.traceId, arrival.realm)} and part >= ${nextPart}`));
  }
  if (unread.length > 0) {
    const isUnread = `trace_id = any(${idList(unread)})`;
    const amended = `select trace_id, realm, null, null, encode(span_id, 'hex') from amended_calls where ${isUnread}`;
    queries.push(partsFrom(0, isUnread), amended);
  }
  return readByIndex(db, queries.join(" union all "));
}

const unreadBytes = ({ spans, bytes }: Part): number => (spans === null ? bytes : 0);

function* pagesOf(parts: readonly Part[]): Generator<Part[]> {
  let first = 0;
  let bytes = 0;
  for (const [at, part] of parts.entries()) {
    bytes += unreadBytes(part);
    if (bytes < PAGE_BYTES && at < parts.length - 1) continue;
    yield parts.slice(first, at + 1);
    [first, bytes] = [at + 1, 0];
  }
}

/** Gives the text of the parts that came without it. One that has expired since it was listed is missing. */
async function readTexts(db: Queryable, page: readonly Part[]): Promise<Map<string, string | null>> {
  const ranges = new Map<string, { first: Part; last: Part }>();
  for (const part of page.filter(({ spans }) => spans === null)) {
    const key = keyOf(part.trace_id, part.realm);
    ranges.set(key, { first: ranges.get(key)?.first ?? part, last: part });
  }
  const queries = [...ranges.values()].map(
    ({ first, last }) => `select trace_id, realm, part, spans from trace_parts
      where ${isOfTrace(first.trace_id, first.realm)} and part between ${first.part} and ${last.part}`,
  );
  const rows = queries.length > 0 ? await readByIndex<Part>(db, queries.join(" union all ")) : [];
  return new Map(rows.map((row) => [nameOf(row), row.spans]));
}

const nameOf = ({ trace_id, realm, part }: Part): string => `${part} ${keyOf(trace_id, realm)}`;

function* resolveAll(traces: Iterable<Loaded>): Steps<void> {
  for (const { state } of traces) yield* state.trace.resolve();
}

/**
 * Brings the states up to the last stored part, a page at a time, but for those that the turn puts off. `makeRoom` is
 * told beforehand about how many calls will be read.
 */
export async function readParts(
  db: Queryable,
  loaded: ReadonlyMap<string, Loaded>,
  turn: Turn,
  makeRoom: (calls: number) => void,
): Promise<void> {
  const rows = await listParts(db, loaded.values());
  if (rows.length === 0) return;
  const traceOf = (row: Part | Amended): Loaded | undefined => loaded.get(keyOf(row.trace_id, row.realm));
  const behind = new Map<Loaded, Part[]>();
  for (const row of rows) {
    const trace = traceOf(row);
    if (trace && row.part !== null && !behind.get(trace)?.push(row)) behind.set(trace, [row]);
  }
  for (const [trace, parts] of behind) {
    const bytes = parts.reduce((sum, part) => sum + unreadBytes(part), 0);
    if (!turn.admits(trace.arrival.key, "read", bytes / BYTES_PER_SPAN)) behind.delete(trace);
    else if (parts.sort((a, b) => a.part - b.part)[0]?.part === 0) trace.state.isJustRead = true;
  }
  const unread = [...behind.values()].flat();
  makeRoom(unread.reduce((sum, { bytes }) => sum + bytes, 0) / BYTES_PER_SPAN);
  for (const page of pagesOf(unread)) {
    const texts = await readTexts(db, page);
    for (const part of page) {
      const state = traceOf(part)?.state;
      if (!state) continue;
      const text = part.spans ?? texts.get(nameOf(part));
      if (text) state.take(decodeSpans(text));
      else state.isJustRead = false;
      state.nextPart = part.part + 1;
    }
  }
  await runSteps(resolveAll(behind.keys()), turn.onProgress);
  for (const row of rows) {
    const state = traceOf(row)?.state;
    if (row.part === null && state && !turn.putOff.has(keyOf(row.trace_id, row.realm)) && !state.knows(row.spans)) {
      state.hasForgottenCall = true;
    }
  }
}
