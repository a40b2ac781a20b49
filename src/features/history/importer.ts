import { createHash } from "node:crypto";
import type { Registry } from "prom-client";
import { anonymous, type Ledger, rowOfWholeCall } from "../../ledger/ledger.ts";
import type { Call } from "../../model/call.ts";
import type { Owners } from "../../model/owners.ts";
import { dayOf } from "../../platform/calendar.ts";
import { counted } from "../../platform/counts.ts";
import { roundedUsd } from "../../platform/money.ts";
import { lockKey, type Queryable } from "../../platform/postgres/database.ts";
import type { PriceBook } from "../../pricing/book/price-book.ts";
import { type BatchedImport, type BatchRun, type ImportDeps, ITEMS_MAX, type Plan } from "../imports/index.ts";
import { erasedUsers } from "../langfuse/index.ts";
import type { Batch, History } from "./history.ts";
import { HISTORY, rememberBatch } from "./kind.ts";
import { findOnTheBooks, firstOtherCall } from "./on-the-books.ts";
import { SCOPE_PREFIX, wholeCallOf } from "./past-call.ts";
import { type Counts, countsAtStart, skipItems, tallyOf, withBatch } from "./tally.ts";

/** A command has no server beside it to fold the journal, which must not grow to the size of the import. */
const BATCHES_PER_FOLD = 10;
const MODELS_LISTED_MAX = ITEMS_MAX / 2;

export interface HistoryDeps extends ImportDeps {
  readonly ledger: Ledger;
  readonly prices: PriceBook;
  readonly registry: Registry;
  readonly stopping: AbortSignal;
}

/** The source still knows a user who has been erased here, and an import must not put the id back. */
async function withoutErasedUsers(db: Queryable, rows: readonly Call[]): Promise<Call[]> {
  const userOf = ({ user_id }: Call): Owners => (user_id === null ? {} : { user_id });
  const forget = await erasedUsers(db, rows.map(userOf));
  return rows.map((row) => {
    if (row.user_id === null || forget(userOf(row), row.called_at.getTime(), row.tenant_id).user_id) return row;
    return { ...row, ...anonymous(row, row.user_id) };
  });
}

/** A history on its way into the books. A preview and the import itself decide about each row in the same way. */
export class HistoryImport implements BatchedImport {
  readonly kind = HISTORY;
  readonly tenantId: string | null;
  readonly identity: string;
  /** Of the latest preview or run. */
  counts: Counts;
  readonly #deps: HistoryDeps;
  readonly #history: History;
  readonly #onProgress: (step: "comparing" | "importing", share: number) => void;

  constructor(
    deps: HistoryDeps,
    history: History,
    tenantId: string | null,
    onProgress: (step: "comparing" | "importing", share: number) => void,
  ) {
    this.tenantId = tenantId;
    this.identity = history.fingerprint;
    this.counts = countsAtStart(history);
    this.#deps = deps;
    this.#history = history;
    this.#onProgress = onProgress;
  }

  async #rowsOf({ entries }: Batch): Promise<Call[]> {
    this.#deps.stopping.throwIfAborted();
    const pricer = await this.#deps.prices.current();
    const scope = SCOPE_PREFIX + this.#history.source.format;
    return entries.map(({ call, traceId }) => rowOfWholeCall(wholeCallOf(call, traceId, scope, this.tenantId), pricer));
  }

  /** Gives the rows that are to be added, and counts the batch. */
  async #sift(db: Queryable, batch: Batch, rows: readonly Call[]): Promise<Call[]> {
    const horizonMs = await this.#deps.ledger.imported.horizonMs(db);
    const open = rows.filter(({ called_at }) => called_at.getTime() >= horizonMs);
    const { imported, recorded } = await findOnTheBooks(db, open);
    const added = open.filter((row) => !imported.has(row) && !recorded.has(row));
    this.counts = withBatch(this.counts, batch.position, added, {
      already_imported: imported.size,
      already_recorded: recorded.size,
      repeated: batch.repeats,
      archived: rows.length - open.length,
    });
    return added;
  }

  async #othersFrom(): Promise<Date | null> {
    const { calls, source, firstMs, lastMs } = this.#history;
    return calls === 0 ? null : firstOtherCall(this.#deps.db, source.format, firstMs, lastMs);
  }

  async plan(): Promise<Plan> {
    const history = this.#history;
    const effect = createHash("sha256").update(JSON.stringify([history.fingerprint, this.tenantId]));
    const models = new Map<string, { calls: number; costUsd: bigint }>();
    let days: Plan["days"] = null;
    this.counts = countsAtStart(history);
    for await (const batch of history.batches(0)) {
      const added = await this.#sift(this.#deps.db, batch, await this.#rowsOf(batch));
      effect.update(added.map(({ trace_id, cost_usd }) => `${trace_id} ${cost_usd}`).join());
      for (const { model, cost_usd } of added) {
        const isListed = model !== null && (models.has(model) || models.size < MODELS_LISTED_MAX);
        const name = isListed ? model : "Other models";
        const { calls = 0, costUsd = 0n } = models.get(name) ?? {};
        models.set(name, { calls: calls + 1, costUsd: costUsd + (cost_usd ?? 0n) });
      }
      const [first, last] = [added[0]?.called_at, added.at(-1)?.called_at];
      if (first && last) days = { from: (days as Plan["days"])?.from ?? dayOf(first, "UTC"), to: dayOf(last, "UTC") };
      this.#onProgress("comparing", batch.position / history.calls);
    }
    const additions = [...models]
      .sort(([, a], [, b]) => Number(b.costUsd - a.costUsd))
      .map(([subject, { calls, costUsd }]) => ({
        ...{ action: "add" as const, subject, before: null, note: null },
        after: `${counted(calls, "call")} for ${roundedUsd(costUsd)}`,
      }));
    return {
      ...tallyOf(history, this.counts, await this.#othersFrom()),
      items: [...additions, ...skipItems(this.counts)],
      days,
      effect: effect.digest("hex"),
    };
  }

  /** The calls, the way back and the position are written in one transaction, so a crash loses or repeats nothing. */
  async #write(run: BatchRun, batch: Batch, rows: readonly Call[], othersFrom: Date | null): Promise<void> {
    const { db, ledger } = this.#deps;
    const progress = batch.position / this.#history.calls;
    await ledger.imported.makeRoom(rows);
    await db.transaction(async (tx) => {
      // Two imports of the same calls take turns, so that each sees what the other has added.
      await tx.query(`select pg_advisory_xact_lock(${lockKey("history")})`);
      const added = await ledger.imported.add(tx, async () =>
        withoutErasedUsers(tx, await this.#sift(tx, batch, rows)),
      );
      await rememberBatch(tx, run.importId, batch.position, added);
      await run.save(tx, { ...tallyOf(this.#history, this.counts, othersFrom), position: this.counts, progress });
    });
    this.#onProgress("importing", progress);
  }

  async apply(run: BatchRun) {
    const { ledger } = this.#deps;
    this.counts = (run.resumed?.position as Counts | undefined) ?? countsAtStart(this.#history);
    const othersFrom = await this.#othersFrom();
    let writing: Promise<void> = Promise.resolve();
    let folding: Promise<unknown> = Promise.resolve();
    let batches = 0;
    try {
      for await (const batch of this.#history.batches(this.counts.position)) {
        // The next batch is priced while Postgres writes this one.
        const rows = await this.#rowsOf(batch);
        await writing;
        writing = this.#write(run, batch, rows, othersFrom);
        // A failure is thrown where it is awaited, which may be later than it happens.
        writing.catch(() => {});
        batches += 1;
        if (batches % BATCHES_PER_FOLD > 0) continue;
        await folding;
        // The totals are exact without the fold, so its failure is not the import's.
        folding = ledger.fold().catch(() => {});
      }
      await writing;
    } finally {
      await Promise.allSettled([writing, folding]);
    }
    await ledger.catchUp();
    return tallyOf(this.#history, this.counts, othersFrom);
  }
}
