import { errorCode, errorMessage } from "../../platform/errors.ts";
import { BY_INDEX, type Database } from "../../platform/postgres/database.ts";
import type { Script } from "../../platform/postgres/script.ts";
import { runSteps, type Steps } from "../../platform/steps.ts";
import type { Pricer } from "../../pricing/price.ts";
import { RULES_REVISION_SQL, SourceRules } from "../amendments/source-rules.ts";
import { JOIN_WRITERS, LIMIT_IDLE } from "../locks.ts";
import { createWeek, weekOf } from "../partitions.ts";
import { SpellingWriter } from "../spellings.ts";
import type { TraceSpan } from "../trace/trace-span.ts";
import type { TraceUpdate } from "./amended-traces.ts";
import type { Arrival } from "./arrival.ts";
import { type Addition, claimFreeParts, partsData, TRACE_PARTS } from "./parts.ts";
import { writeRows } from "./row-writer.ts";
import { TraceCache } from "./trace-cache.ts";
import type { Growth } from "./trace-state.ts";
import { TraceStore } from "./trace-store.ts";
import type { Turn } from "./turn.ts";

export interface BatchResult {
  /** Keys of the traces that another writer got to first, or that the turn put off. Nothing of them was written. */
  readonly contested: ReadonlySet<string>;
  /** Spans that were left out, because they belong to weeks that have been archived. */
  readonly archived: ReadonlySet<TraceSpan>;
  readonly calls: number;
  readonly stored: readonly StoredSpans[];
}

/** Spans of one trace that the ledger had not seen before. */
export interface StoredSpans {
  readonly arrival: { readonly realm: string };
  readonly spans: readonly TraceSpan[];
}

/** What a replica may cache for as long as the generation, the retention horizon and the source rules stay the same. */
interface Epoch {
  readonly generation: number;
  readonly horizonMs: number;
  readonly cache: TraceCache;
  readonly traces: TraceStore;
  readonly weeks: Set<number>;
  readonly rulesRevision: number;
  rules?: SourceRules;
}

interface EpochRow {
  readonly generation: number;
  readonly horizon: Date | null;
  readonly rules_revision: number;
}

const READ_EPOCH = `select (select max(generation) from generations) as generation, horizon,
  ${RULES_REVISION_SQL} as rules_revision from retention`;

class EpochEnded extends Error {}

/** How long after meeting another writer in a trace a replica expects to meet one again. */
const WARY_MS = 10_000;

/** Citus passes on a worker's message from COPY, but not its code. */
const isDuplicate = (error: unknown): boolean =>
  errorCode(error) === "23505" || errorMessage(error).startsWith("duplicate key");

/** Writes the spans of many traces in one transaction, exactly once, whatever other replicas are doing. */
export class BatchWriter {
  readonly #db: Database;
  readonly #pricer: () => Promise<Pricer>;
  readonly #ancestryMs: number;
  readonly #callsInMemory: number;
  readonly #spellings = new SpellingWriter();
  readonly #sums = { areWanted: true };
  #epoch: Epoch | null = null;
  #waryUntilMs = 0;

  constructor(db: Database, pricer: () => Promise<Pricer>, ancestryHours: number, callsInMemory: number) {
    this.#callsInMemory = callsInMemory;
    this.#db = db;
    this.#pricer = pricer;
    this.#ancestryMs = ancestryHours * 3_600_000;
  }

  /** Drops idle traces from memory. It gives how often, since the last time, an open trace found no room there. */
  evictIdleTraces(): number {
    return this.#epoch?.cache.sweep() ?? 0;
  }

  async write(arrivals: readonly Arrival[], turn: Turn): Promise<BatchResult> {
    try {
      // A span dated within half the window of now cannot have arrived a whole window ago…
      return await this.#attempt(arrivals, this.#ancestryMs / 2, turn).catch((error: unknown) => {
        if (!isDuplicate(error)) throw error;
        this.#waryUntilMs = performance.now() + WARY_MS;
        // …unless its sender's clock was far ahead then. Or another writer has just added a part.
        return this.#attempt(arrivals, Number.NEGATIVE_INFINITY, turn);
      });
    } catch (error) {
      if (!(error instanceof EpochEnded)) throw error;
      return { contested: new Set(arrivals.map(({ key }) => key)), archived: new Set(), calls: 0, stored: [] };
    }
  }

  async #attempt(arrivals: readonly Arrival[], recentMs: number, turn: Turn): Promise<BatchResult> {
    // A failed COPY would cost a large trace its place in memory.
    const isWary = turn.isAlone || performance.now() < this.#waryUntilMs;
    const epoch = this.#epoch ?? this.#epochOf((await this.#db.query<EpochRow>(READ_EPOCH)).rows[0]);
    const loaded = await epoch.traces.load(arrivals, recentMs, turn);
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
    let contested = new Set<string>();
    let calls = 0;
    // A refusal, like a write, must rest on the current horizon.
    if (additions.length > 0 || archived.size > 0) {
      await this.#createWeeks(epoch, additions);
      const pricer = await this.#pricer();
      epoch.rules ??= await SourceRules.read(this.#db);
      const { rules } = epoch;
      calls = await this.#db.script(async (script) => {
        script.add(`${LIMIT_IDLE}; ${BY_INDEX}; ${JOIN_WRITERS}`);
        if (isWary) contested = await this.#claimFree(script, epoch, additions);
        else this.#claimAll(script, epoch, additions);
        const [{ horizonMs }, { onProgress }] = [epoch, turn];
        const claimed = additions.filter(({ arrival }) => !contested.has(arrival.key));
        const updates = await runSteps(growAll(claimed, horizonMs), onProgress);
        return writeRows(script, updates, {
          pricer,
          horizonMs,
          spellings: this.#spellings,
          sums: this.#sums,
          rules,
          onProgress,
        });
      });
    }
    for (const one of loaded) epoch.traces.keep(one);
    for (const key of turn.putOff) contested.add(key);
    const stored = contested.size === 0 ? additions : additions.filter(({ arrival }) => !contested.has(arrival.key));
    return { contested, archived, calls, stored };
  }

  #epochOf(row: EpochRow | undefined): Epoch {
    const generation = row?.generation ?? 0;
    const horizonMs = row?.horizon?.getTime() ?? 0;
    const rulesRevision = row?.rules_revision ?? 0;
    const last = this.#epoch;
    if (last?.generation === generation && last.horizonMs === horizonMs && last.rulesRevision === rulesRevision)
      return last;
    const cache = new TraceCache(this.#callsInMemory);
    const traces = new TraceStore(this.#db, cache);
    this.#epoch = { generation, horizonMs, rulesRevision, cache, traces, weeks: new Set() };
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

  #confirm(epoch: Epoch, row: EpochRow | undefined): void {
    if (this.#epochOf(row) !== epoch) throw new EpochEnded();
  }

  /** Adds each trace's next part at half the cost of `claimFree`, but fails the whole batch if one is taken. */
  #claimAll(script: Script, epoch: Epoch, additions: readonly Addition[]): void {
    const data = partsData(epoch.generation, additions);
    script.add(READ_EPOCH).copy<EpochRow>(TRACE_PARTS, data, (row) => this.#confirm(epoch, row));
  }

  async #claimFree(script: Script, epoch: Epoch, additions: readonly Addition[]): Promise<Set<string>> {
    this.#confirm(epoch, (await script.query<EpochRow>(READ_EPOCH)).rows[0]);
    return claimFreeParts(script, epoch.generation, additions);
  }
}

function* growAll(additions: readonly Addition[], horizonMs: number): Steps<TraceUpdate[]> {
  const updates: TraceUpdate[] = [];
  for (const { arrival, state, spans } of additions) {
    const growth = state.growPlainly(spans) ?? (yield* state.grow(spans));
    updates.push({ key: arrival, growth: outsideArchives(growth, horizonMs) });
  }
  return updates;
}

/** A trace can still grow after some of its calls were archived. Those stay as they are. */
function outsideArchives(growth: Growth, horizonMs: number): Growth {
  if (horizonMs === 0) return growth;
  const isOpen = (span: TraceSpan): boolean => span.startMs >= horizonMs;
  return {
    ...growth,
    removed: growth.removed.filter(isOpen),
    added: growth.added.filter(({ span }) => isOpen(span)),
    unbilled: growth.unbilled.filter(isOpen),
  };
}
