import type { Call } from "../../model/call.ts";
import { DAY_MS } from "../../platform/calendar.ts";
import { BY_INDEX, type Database, idList, type Queryable } from "../../platform/postgres/database.ts";
import { runSteps } from "../../platform/steps.ts";
import { type CallJson, decodeRecorded } from "../amendments/store.ts";
import { spanOf } from "../call-row.ts";
import { keyOf } from "./arrival.ts";
import { instant, readByIndex } from "./by-index.ts";
import type { Loaded, TraceState } from "./trace-state.ts";
import type { Turn } from "./turn.ts";

/** How far from a late span's start the stored rows of its trace are looked for. */
const RECALL_MARGIN_MS = DAY_MS;
const PAGE_ROWS = 1_024;

type StoredRow = Call & { recorded: CallJson | null };

const isWithin = (traces: readonly Loaded[], fromMs: number, toMs: number): string =>
  `trace_id = any(${idList(traces.map(({ arrival }) => arrival.traceId))})
   and called_at between ${instant(fromMs)} and ${instant(toMs)}`;

/** A few rows cost one round trip. More are read through a cursor, which keeps to one snapshot. */
async function forEachRow(db: Database, sql: string, visit: (row: StoredRow) => void): Promise<void> {
  const few = await readByIndex<StoredRow>(db, `${sql} limit ${PAGE_ROWS}`);
  if (few.length < PAGE_ROWS) return few.forEach(visit);
  await db.transaction(async (tx) => {
    for (let more = true; more; ) {
      const { rows } = await tx.query<StoredRow>(`fetch ${PAGE_ROWS} from recalled`);
      rows.forEach(visit);
      more = rows.length === PAGE_ROWS;
    }
  }, `begin; ${BY_INDEX}; declare recalled no scroll cursor for ${sql}`);
}

/** An old span may have been here before its trace's ancestry expired. Only the rows can tell. */
export async function recall(
  db: Database,
  late: readonly Loaded[],
  loaded: ReadonlyMap<string, Loaded>,
  turn: Turn,
): Promise<void> {
  for (const { arrival, state } of late) {
    state.recalledFromMs = Math.min(state.recalledFromMs, arrival.fromMs - RECALL_MARGIN_MS / 2);
    state.recalledToMs = Math.max(state.recalledToMs, arrival.toMs + RECALL_MARGIN_MS / 2);
  }
  const fromMs = late.reduce((least, { state }) => Math.min(least, state.recalledFromMs), Infinity);
  const toMs = late.reduce((most, { state }) => Math.max(most, state.recalledToMs), -Infinity);
  const wanted = isWithin(late, fromMs - RECALL_MARGIN_MS / 2, toMs + RECALL_MARGIN_MS / 2);
  // One snapshot for all the tables, so that a span that is just being unbilled or voided is seen in one of them.
  const sql = `with wanted_calls as (select * from calls where ${wanted}),
    wanted_unbilled as (select * from unbilled_spans where ${wanted}),
    wanted_amended as (select trace_id, span_id, realm, called_at, recorded from amended_calls where ${wanted})
    select * from wanted_calls full join wanted_unbilled using (trace_id, span_id, realm, called_at)
      full join wanted_amended using (trace_id, span_id, realm, called_at)`;
  const grown = new Set<TraceState>();
  await forEachRow(db, sql, (row) => {
    const state = loaded.get(keyOf(row.trace_id, row.realm))?.state;
    if (!state || state.trace.has(row.span_id)) return;
    // A row that is only in `unbilled_spans` has nothing but its key.
    if (row.synced_at === null && row.recorded === null) {
      state.unbilled ??= new Set();
      state.unbilled.add(row.span_id);
    } else {
      // A span never holds what an amendment gave its row, or that could not be taken back.
      const span = spanOf(row.recorded ? decodeRecorded(row.recorded) : row);
      state.recalled.push(...state.take([span]));
      grown.add(state);
    }
  });
  for (const state of grown) await runSteps(state.trace.resolve(), turn.onProgress);
}

/** Tells each state which calls its trace has stored, void ones included. */
export async function readStoredIds(db: Queryable, traces: readonly Loaded[]): Promise<void> {
  let [fromMs, toMs] = [Infinity, -Infinity];
  for (const { state } of traces) {
    for (const [{ startMs }] of state.trace.records())
      [fromMs, toMs] = [Math.min(fromMs, startMs), Math.max(toMs, startMs)];
  }
  const idsIn = (table: string): string =>
    `select trace_id, realm, span_id from ${table} where ${isWithin(traces, fromMs, toMs)}`;
  const rows = await readByIndex<{ trace_id: string; realm: string; ids: string }>(
    db,
    `select trace_id, realm, string_agg(encode(span_id, 'hex'), ' ') as ids
     from (${idsIn("calls")} union all ${idsIn("amended_calls")}) as stored group by trace_id, realm`,
  );
  const found = new Map(rows.map(({ trace_id, realm, ids }) => [keyOf(trace_id, realm), ids]));
  for (const { arrival, state } of traces) state.storedIds = new Set(found.get(arrival.key)?.split(" "));
}
