import { copyInto } from "../postgres/copy.ts";
import type { Transaction } from "../postgres/database.ts";

export interface JournalEntry {
  /** The row, from `callLine`. */
  readonly line: string;
  readonly sign: 1 | -1;
  readonly settled: boolean;
}

/** Records changes to `calls`, in the transaction that makes them. */
export async function appendToJournal(
  tx: Transaction,
  entries: readonly JournalEntry[],
  settledTraceIds: readonly string[] = [],
): Promise<void> {
  if (entries.length === 0 && settledTraceIds.length === 0) return;
  const { rows } = await tx.query<{ batch_id: number }>(
    "insert into journal_batches (row_count, settled_traces) values ($1, $2) returning batch_id",
    [entries.length, settledTraceIds.map((id) => `\\x${id}`)],
  );
  const batchId = rows[0]?.batch_id;
  const lines = entries.map(({ line, sign, settled }) => `${line}\t${batchId}\t${sign}\t${settled ? "t" : "f"}\n`);
  await copyInto(tx, "journal", lines.join(""));
}
