import { audit } from "../../access/audit.ts";
import type { App } from "../../app.ts";
import { formatUsd, type Picodollars } from "../../core/money.ts";
import { amendCalls, type CallChange } from "../../ledger/amend.ts";
import { type Call, PRICE_COLUMNS } from "../../ledger/call.ts";
import { LIMIT_IDLE } from "../../ledger/locks.ts";
import type { Transaction } from "../../postgres/database.ts";
import type { Pricer } from "../../pricing/price.ts";
import { recordHistory } from "./history.ts";
import { findRepricing, type Repricing, selectionOfJob } from "./jobs.ts";
import { changesOf, PAGE_CALLS, type Position, positionOf, readPage } from "./pages.ts";

/** With no server running nothing else folds, and the journal would grow with the job. */
const FOLD_AFTER_CALLS = 50_000;
const AMEND_ATTEMPTS_MAX = 5;

export interface RunOptions {
  /** Stops after the batch in hand, and leaves the rest for a later run. */
  readonly signal?: AbortSignal;
  readonly batchCalls?: number;
  onProgress?(job: Repricing): void;
}

interface Batch {
  readonly examined: number;
  readonly end: Position | null;
  readonly isLast: boolean;
  readonly changes: readonly CallChange[];
  readonly pricer: Pricer;
}

/** Ingest may rewrite a row between its reading and its amending, when a late parent brings its owner. */
async function amendAll(tx: Transaction, { changes, pricer }: Batch): Promise<CallChange[]> {
  const applied = new Set<CallChange>();
  let pending = changes;
  for (let attempt = 0; pending.length > 0; attempt += 1) {
    if (attempt === AMEND_ATTEMPTS_MAX) throw new Error("Some calls keep changing while they are re-priced.");
    const columns = PRICE_COLUMNS.filter((column) =>
      pending.some(({ before, after }) => before[column] !== after[column]),
    );
    for (const change of await amendCalls(tx, columns, pending)) applied.add(change);
    const skipped = pending.filter((change) => !applied.has(change)).map(({ before }) => before);
    pending = skipped.length === 0 ? [] : changesOf(await readAgain(tx, skipped), pricer);
  }
  return [...applied];
}

async function readAgain(tx: Transaction, calls: readonly Call[]): Promise<Call[]> {
  const { rows } = await tx.query<Call>(
    "select * from calls where trace_id = any($1::bytea[]) and called_at = any($2::timestamptz[])",
    [calls.map((call) => `\\x${call.trace_id}`), calls.map((call) => call.called_at)],
  );
  const keys = new Set(calls.map((call) => String(positionOf(call))));
  return rows.filter((call) => keys.has(String(positionOf(call))));
}

/** A batch, its history and the job's position commit together. Null if the job was cancelled, or has moved on. */
async function commitBatch(tx: Transaction, job: Repricing, batch: Batch): Promise<Repricing | null> {
  const held = await tx.query(
    "select from repricings where id = $1 and status = 'running' and calls_examined = $2 for update",
    [job.id, job.calls_examined],
  );
  if (!held.rowCount) return null;
  const applied = await amendAll(tx, batch);
  await recordHistory(tx, job.id, applied);
  const total = (side: keyof CallChange): string =>
    formatUsd(applied.reduce<Picodollars>((sum, change) => sum + (change[side].cost_usd ?? 0n), 0n));
  const { rows } = await tx.query<Repricing>(
    `update repricings set position = $2, calls_examined = calls_examined + $3, calls_changed = calls_changed + $4,
       old_cost_usd = old_cost_usd + $5, new_cost_usd = new_cost_usd + $6, active_at = clock_timestamp(),
       status = case when $7 then 'done' else status end, finished_at = case when $7 then clock_timestamp() end
     where id = $1 returning *`,
    [job.id, JSON.stringify(batch.end), batch.examined, applied.length, total("before"), total("after"), batch.isLast],
  );
  const [moved] = rows;
  if (moved?.status === "done") {
    const { id, actor, tenant_id, calls_changed, old_cost_usd, new_cost_usd } = moved;
    await audit(tx, {
      actor,
      tenantId: tenant_id,
      action: "repricing.finished",
      detail: { id, calls_changed, old_cost_usd, new_cost_usd },
    });
  }
  return moved ?? null;
}

/** Runs a re-pricing from where it stands, until it ends, is stopped, or turns out to be run by another process. */
export async function runRepricing(app: App, claimed: Repricing, options: RunOptions = {}): Promise<Repricing> {
  const { signal, batchCalls = PAGE_CALLS, onProgress } = options;
  const selection = selectionOfJob(claimed);
  const prepare = async (after: Position | null): Promise<Batch> => {
    const calls = await readPage(app.db, selection, after, batchCalls);
    const pricer = await app.prices.current();
    const last = calls.at(-1);
    const end = last ? positionOf(last) : after;
    return {
      examined: calls.length,
      end,
      isLast: calls.length < batchCalls,
      changes: changesOf(calls, pricer),
      pricer,
    };
  };

  let job = claimed;
  let foldedAt = job.calls_changed;
  let batch: Batch | null = job.status === "running" ? await prepare(job.position) : null;
  while (batch && !signal?.aborted) {
    const inHand: Batch = batch;
    // The next batch is read and priced while Postgres writes this one.
    const [moved, next] = await Promise.all([
      app.db.transaction((tx) => commitBatch(tx, job, inHand), `begin; ${LIMIT_IDLE}`),
      inHand.isLast ? null : prepare(inHand.end),
    ]);
    if (!moved) return findRepricing(app.db, job.id);
    [job, batch] = [moved, next];
    onProgress?.(job);
    if (job.calls_changed - foldedAt >= FOLD_AFTER_CALLS) {
      foldedAt = job.calls_changed;
      await app.ledger.fold();
    }
  }
  if (job.status === "running") await app.db.query("update repricings set active_at = null where id = $1", [job.id]);
  await app.ledger.fold();
  return job;
}
