import type { Transaction } from "../postgres/database.ts";

/**
 * Totals derived from `calls`. Ingest never touches them: it appends each change to `journal`, and one replica
 * at a time folds the journal into every projection and deletes it, all in one transaction. So there is no hot
 * row, and a reader who needs exact figures adds the `unfolded` view to the folded ones in one statement.
 */
export interface Projection {
  readonly name: string;
  /** Takes in `select … from journal where batch_id = any($1)`, weighting each row by its `sign`. */
  fold(tx: Transaction, batchIds: readonly number[]): Promise<void>;
  /** Compares with the rows, and gives one sentence per difference. It runs in one snapshot, fully folded. */
  verify(tx: Transaction): Promise<string[]>;
  /** Makes the totals equal to the rows again. It runs with writers held back and the journal empty. */
  rebuild(tx: Transaction): Promise<void>;
}
