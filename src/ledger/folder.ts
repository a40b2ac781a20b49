import { atMost } from "../platform/at-most.ts";
import { errorMessage, RetryableError } from "../platform/errors.ts";
import type { Log } from "../platform/log.ts";
import { type Database, isUnavailable, type Queryable, type Transaction } from "../platform/postgres/database.ts";
import { isLockTimeout, limitLockWaits } from "../platform/postgres/lock-waits.ts";
import { HOLD_FOLD, LIMIT_IDLE } from "./locks.ts";
import type { Projection } from "./projection.ts";

const FOLD_ROWS_MAX = 200_000;
const FOLD_BATCHES_MAX = 10_000;
/** Autovacuum comes by once a minute at best, by when the journal could hold a million dead rows. */
const VACUUM_AFTER_ROWS = 20_000;

/** A fold that waits for a table or a row holds the fold lock, which every change to a budget needs. */
const LOCK_WAIT_MS_MAX = 2_000;
/** The wait for the fold lock itself holds up nobody, and another replica may have a long fold to finish. */
const TURN_WAIT_MS_MAX = 20_000;
/** A projection that takes this long is named in the log, though it may yet finish. */
const SLOW_PROJECTION_MS = 15_000;
const CATCH_UP_MS_MAX = 3_000;
/** Once a fold has failed the next probably will, so readers wait less for it, and do not start it straight away. */
const STUCK_CATCH_UP_MS_MAX = 250;
const STUCK_REST_MS = 1_000;

/** The fold cannot go on, although the database answers. The journal keeps every call for the next attempt. */
class FoldStuck extends RetryableError {
  constructor(message: string) {
    super("fold_stuck", message, 5);
  }
}

async function takeTurn(tx: Transaction): Promise<void> {
  try {
    await tx.query(`${limitLockWaits(TURN_WAIT_MS_MAX)}; ${HOLD_FOLD}; ${limitLockWaits(LOCK_WAIT_MS_MAX)}`);
  } catch (error) {
    if (!isLockTimeout(error)) throw error;
    throw new FoldStuck(
      `Another session has held the fold lock for ${TURN_WAIT_MS_MAX / 1000} s, as "spanledger verify" does.`,
    );
  }
}

async function newestBatch(db: Queryable): Promise<number | null> {
  const { rows } = await db.query<{ id: number | null }>("select max(id) as id from journal_batches");
  return rows[0]?.id ?? null;
}

/** Moves the journal into the projections. */
export class Folder {
  readonly #db: Database;
  readonly #log: Log;
  readonly #projections: () => readonly Projection[];
  #running: Promise<void> = Promise.resolve();
  #queued: Promise<void> | null = null;
  #deadRows = 0;
  /** When the fold that is running began. */
  #startedAtMs: number | null = null;
  /** When the last fold ended, if it was stuck. */
  #stuckAtMs: number | null = null;

  constructor(db: Database, log: Log, projections: () => readonly Projection[]) {
    this.#db = db;
    this.#log = log;
    this.#projections = projections;
  }

  /** Folds all that was committed before the call. Callers that come during a fold share the next one. */
  fold(): Promise<void> {
    this.#queued ??= this.#running.then(() => {
      this.#queued = null;
      const run = this.#foldBacklog();
      this.#running = run.catch(() => {});
      return run;
    });
    return this.#queued;
  }

  /** Waits for `fold` for a limited time, and gives whether it finished. It never throws. */
  async catchUp(waitMs = CATCH_UP_MS_MAX): Promise<boolean> {
    const nowMs = performance.now();
    if (this.#stuckAtMs !== null && nowMs - this.#stuckAtMs < STUCK_REST_MS) return false;
    const isStuck = this.#stuckAtMs !== null || nowMs - (this.#startedAtMs ?? nowMs) > CATCH_UP_MS_MAX;
    let finished = false;
    const folding = this.fold().then(() => {
      finished = true;
    });
    await atMost(isStuck ? Math.min(waitMs, STUCK_CATCH_UP_MS_MAX) : waitMs, folding);
    return finished;
  }

  /** Folds all that a transaction can see. It must hold the fold lock. */
  async foldWithin(tx: Transaction): Promise<void> {
    await tx.query(limitLockWaits(LOCK_WAIT_MS_MAX));
    const newest = await newestBatch(tx);
    while (newest !== null && (await this.#foldSome(tx, newest)));
    await tx.query("set local lock_timeout to default");
  }

  async vacuumIfDue(): Promise<void> {
    if (this.#deadRows < VACUUM_AFTER_ROWS) return;
    this.#deadRows = 0;
    await this.#db.query("vacuum (skip_locked) journal, journal_batches, journal_sums");
  }

  async #foldBacklog(): Promise<void> {
    this.#startedAtMs = performance.now();
    try {
      const newest = await newestBatch(this.#db);
      while (newest !== null && (await this.#foldInTurn(newest)));
      this.#stuckAtMs = null;
    } catch (error) {
      if (!isUnavailable(error)) this.#stuckAtMs = performance.now();
      throw error;
    } finally {
      this.#startedAtMs = null;
    }
  }

  #foldInTurn(newest: number): Promise<boolean> {
    return this.#db.transaction(async (tx) => {
      await takeTurn(tx);
      return this.#foldSome(tx, newest);
    }, `begin; ${LIMIT_IDLE}; set local jit = off`);
  }

  /** Gives whether batches up to `newest` are left. The oldest go first, so a row is added before it is taken back. */
  async #foldSome(tx: Transaction, newest: number): Promise<boolean> {
    const { rows } = await tx.query<{ batch_id: number; row_count: number }>(
      "select id as batch_id, row_count from journal_batches where id <= $1 order by id limit $2",
      [newest, FOLD_BATCHES_MAX],
    );
    const batchIds: number[] = [];
    let rowCount = 0;
    for (const batch of rows) {
      if (rowCount >= FOLD_ROWS_MAX) break;
      batchIds.push(batch.batch_id);
      rowCount += batch.row_count;
    }
    if (batchIds.length === 0) return false;
    // One stuck projection stops them all, on purpose. A batch is in the journal or in every projection, never in
    // some, which is what lets any reader add the one `unfolded` view to any total and count each call once.
    for (const projection of this.#projections()) await this.#foldInto(projection, tx, batchIds);
    await tx.query(
      `with batches as (delete from journal_batches where id = any($1)),
         sums as (delete from journal_sums where batch_id = any($1))
       delete from journal where batch_id = any($1)`,
      [batchIds],
    );
    // A batch leaves a dead row where every exact read looks, so it weighs more than a journal row.
    this.#deadRows += rowCount + 10 * batchIds.length;
    return batchIds.at(-1) !== newest;
  }

  async #foldInto(projection: Projection, tx: Transaction, batchIds: readonly number[]): Promise<void> {
    const subject = `The projection "${projection.name}"`;
    const slow = setTimeout(
      () => this.#log.warn(`${subject} has held up the fold for ${SLOW_PROJECTION_MS / 1000} s, and is still running.`),
      SLOW_PROJECTION_MS,
    );
    try {
      await projection.fold(tx, batchIds);
    } catch (error) {
      if (isUnavailable(error)) throw error;
      throw new FoldStuck(
        isLockTimeout(error)
          ? `${subject} waited ${LOCK_WAIT_MS_MAX / 1000} s for a table or row that another session has locked.`
          : `${subject} failed: ${errorMessage(error)}`,
      );
    } finally {
      clearTimeout(slow);
    }
  }
}
