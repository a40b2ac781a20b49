import { errorCode, errorMessage } from "../../core/errors.ts";
import { BY_INDEX, byteaArray, type Database, type Queryable, type Transaction } from "../../postgres/database.ts";
import type { Pricer } from "../../pricing/price.ts";
import { JOIN_WRITERS, LIMIT_IDLE } from "../locks.ts";
import { createWeek, weekOf } from "../partitions.ts";
import { encodeSpans } from "../trace/encoding.ts";
import type { TraceSpan } from "../trace/trace-span.ts";
import { type Arrival, keyOf } from "./arrival.ts";
import { writeRows } from "./row-writer.ts";
import type { Growth } from "./trace-state.ts";
import { type Loaded, TraceStore } from "./trace-store.ts";

export interface BatchResult {
  /** Keys of the traces that another writer got to first. Nothing of them was written. */
  readonly contested: ReadonlySet<string>;
  /** Spans that were left out, because they belong to weeks that have been archived. */
  readonly archived: ReadonlySet<TraceSpan>;
  readonly calls: number;
}

/** What a replica may cache for as long as the generation and the retention horizon stay the same. */
interface Epoch {
  readonly generation: number;
  readonly horizonMs: number;
  readonly traces: TraceStore;
  readonly weeks: Set<number>;
}

/** The spans of an arrival that are new. */
interface Addition extends Loaded {
  readonly spans: readonly TraceSpan[];
}

const READ_EPOCH = "select (select max(generation) from generations) as generation, horizon from retention";

/** Citus passes on a worker's message from COPY, but not its code. */
const isDuplicate = (error: unknown): boolean =>
  errorCode(error) === "23505" || errorMessage(error).startsWith("duplicate key");

/** Writes the spans of many traces in one transaction, exactly once, whatever other replicas are doing. */
export class BatchWriter {
  readonly #db: Database;
  readonly #pricer: () => Promise<Pricer>;
  readonly #ancestryMs: number;
  #epoch: Epoch | null = null;

  constructor(db: Database, pricer: () => Promise<Pricer>, ancestryHours: number) {
    this.#db = db;
    this.#pricer = pricer;
    this.#ancestryMs = ancestryHours * 3_600_000;
  }

  evictIdleTraces(): void {
    this.#epoch?.traces.evict();
  }

  async write(arrivals: readonly Arrival[]): Promise<BatchResult> {
    try {
      // A span dated within half the window of now cannot have arrived a whole window ago…
      return await this.#attempt(arrivals, this.#ancestryMs / 2);
    } catch (error) {
      if (!isDuplicate(error)) throw error;
      // …unless its sender's clock was far ahead then.
      return await this.#attempt(arrivals, Number.NEGATIVE_INFINITY);
    }
  }

  async #attempt(arrivals: readonly Arrival[], recentMs: number): Promise<BatchResult> {
    const epoch = this.#epoch ?? (await this.#readEpoch(this.#db));
    const loaded = await epoch.traces.load(arrivals, recentMs);
    const archived = new Set<TraceSpan>();
    const additions: Addition[] = [];
    for (const { arrival, state } of loaded) {
      const spans: TraceSpan[] = [];
      for (const span of arrival.spans) {
        if (span.record && span.startMs < epoch.horizonMs) archived.add(span);
        else if (!state.knows(span.spanId)) spans.push(span);
      }
      if (spans.length > 0) additions.push({ arrival, state, spans });
    }
    const contested = new Set<string>();
    let calls = 0;
    // A refusal, like a write, must rest on the current horizon.
    if (additions.length > 0 || archived.size > 0) {
      await this.#createWeeks(epoch, additions);
      const pricer = await this.#pricer();
      calls = await this.#db.transaction(async (tx) => {
        const current = (await this.#readEpoch(tx)) === epoch;
        const won = current ? await this.#claimParts(tx, epoch, additions) : new Set<string>();
        for (const { arrival } of current ? additions : loaded) if (!won.has(arrival.key)) contested.add(arrival.key);
        const updates = additions
          .filter(({ arrival }) => won.has(arrival.key))
          .map(({ arrival, state, spans }) => ({
            key: arrival,
            growth: outsideArchives(state.grow(spans), epoch.horizonMs),
          }));
        return writeRows(tx, updates, pricer);
      }, `begin; ${LIMIT_IDLE}; ${BY_INDEX}; ${JOIN_WRITERS}`);
    }
    for (const one of loaded) {
      // Rows recalled for a contested trace may be the other writer's, whose spans the next read will bring.
      if (one.state.recalled.length === 0) epoch.traces.keep(one);
    }
    return { contested, archived, calls };
  }

  async #readEpoch(db: Queryable): Promise<Epoch> {
    const [row] = (await db.query<{ generation: number; horizon: Date | null }>(READ_EPOCH)).rows;
    const generation = row?.generation ?? 0;
    const horizonMs = row?.horizon?.getTime() ?? 0;
    if (this.#epoch?.generation !== generation || this.#epoch.horizonMs !== horizonMs) {
      this.#epoch = { generation, horizonMs, traces: new TraceStore(this.#db), weeks: new Set() };
    }
    return this.#epoch;
  }

  async #createWeeks({ weeks }: Epoch, additions: readonly Addition[]): Promise<void> {
    for (const { spans } of additions) {
      for (const { record, startMs } of spans) {
        if (!record || weeks.has(weekOf(startMs))) continue;
        await createWeek(this.#db, weekOf(startMs));
        weeks.add(weekOf(startMs));
      }
    }
  }

  /** Adds each trace's next part, and gives the keys of those for which no other writer had. */
  async #claimParts(tx: Transaction, { generation }: Epoch, additions: readonly Addition[]): Promise<Set<string>> {
    // In one order for all writers, so that they wait for each other without a deadlock.
    const sorted = additions.toSorted((a, b) => (a.arrival.key < b.arrival.key ? -1 : 1));
    const { rows } = await tx.query<{ trace_id: string; realm: string }>(
      `insert into trace_parts (generation, trace_id, realm, part, spans)
       select $1, * from unnest($2::bytea[], $3::text[], $4::integer[], string_to_array($5, E'\\n'))
       on conflict do nothing
       returning trace_id, realm`,
      [
        generation,
        byteaArray(sorted.map(({ arrival }) => arrival.traceId)),
        sorted.map(({ arrival }) => arrival.realm),
        sorted.map(({ state }) => state.nextPart),
        // JSON holds no raw line break, and joining it spares the escaping that an array needs.
        sorted.map(({ state, spans }) => encodeSpans(state.recalled.concat(spans))).join("\n"),
      ],
    );
    return new Set(rows.map((row) => keyOf(row.trace_id, row.realm)));
  }
}

/** A trace can still grow after some of its calls were archived. Those stay as they are. */
function outsideArchives(growth: Growth, horizonMs: number): Growth {
  if (horizonMs === 0) return growth;
  const isOpen = (span: TraceSpan): boolean => span.startMs >= horizonMs;
  return {
    ...growth,
    removed: growth.removed.filter(({ span }) => isOpen(span)),
    added: growth.added.filter(({ span }) => isOpen(span)),
    unbilled: growth.unbilled.filter(isOpen),
  };
}
