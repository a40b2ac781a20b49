// What a kind of import implements. The flow around it is the same for every kind.

import type { Caller, NeededRole } from "../../platform/access/caller.ts";
import type { Day } from "../../platform/calendar.ts";
import type { Queryable, Transaction } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import type { itemSchema } from "./answers.ts";

export interface ImportKind {
  /** As the list of imports shows it, such as "bill". */
  readonly name: string;
  /** The least role that may undo one. */
  readonly role: NeededRole;
  /**
   * Takes back the import, or the next batch of it, and says whether all of it is gone. Each call has a transaction
   * of its own, and one that throws changes nothing.
   */
  undo(tx: Transaction, imported: Undone, caller: Caller): Promise<boolean>;
}

export interface Undone {
  readonly id: number;
  readonly kind: string;
  readonly tenant_id: string | null;
  /** Where an import in batches last said that it was. */
  readonly position: unknown;
}

/** One line of a preview, in words. */
export type Item = Answer<typeof itemSchema>;

export interface Tally {
  /** A sentence that says what the file holds, and is as true before the import as after. */
  readonly summary: string;
  readonly added: number;
  readonly replaced: number;
  readonly skipped: number;
  readonly warnings: readonly string[];
}

/** What an import would do to the books as they are. */
export interface Plan extends Tally {
  readonly items: readonly Item[];
  /** The first and last UTC day whose figures it bears on, or null if there is none. A null end is open. */
  readonly days: { readonly from: Day | null; readonly to: Day | null } | null;
  /** Any value for `toJson` that differs between two plans if they would write anything different. */
  readonly effect: unknown;
}

export interface Applicable<Result> extends Plan {
  apply(importId: number): Promise<Result>;
}

interface Destination {
  readonly kind: string;
  /** The one tenant whose figures it changes, or null. */
  readonly tenantId: string | null;
}

/** A file that has been read, and is applied in one transaction. */
export interface WholeImport<Result> extends Destination {
  /** Locks what it reads, so that `apply`, in the same transaction, finds it unchanged. It writes nothing. */
  plan(tx: Transaction): Promise<Applicable<Result>>;
}

export interface Progress extends Tally {
  /** JSON that says where to go on from. */
  readonly position: unknown;
  /** From 0 to 1, or null if the size is not known. */
  readonly progress: number | null;
}

export interface BatchRun {
  readonly importId: number;
  /** What an interrupted run last saved, or null for a new import. */
  readonly resumed: Progress | null;
  /**
   * Saves the totals so far. It throws if the import is being undone or another process has taken it over. A batch
   * that was written outside `db`'s transaction may be written again after a crash, and must then change nothing.
   */
  save(db: Queryable, progress: Progress): Promise<void>;
}

/** A source that is too large for one transaction or for memory. It is read once for a preview, and once to apply. */
export interface BatchedImport extends Destination {
  /** Equal for the same source read with the same options, so that running it again resumes it. */
  readonly identity: string;
  plan(): Promise<Plan>;
  /** Gives the totals of the whole import, earlier runs included. */
  apply(run: BatchRun): Promise<Tally>;
}
