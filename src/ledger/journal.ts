import { copyRows, FieldWriter } from "../postgres/binary-copy.ts";
import type { Transaction } from "../postgres/database.ts";
import { CALL_COLUMN_COUNT } from "./call-fields.ts";

export interface JournalEntry {
  /** The row, from `callFields`. */
  readonly fields: Buffer;
  readonly sign: 1 | -1;
  readonly settled: boolean;
}

const writer = new FieldWriter();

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
  const batchId = rows[0]?.batch_id ?? 0;
  const journalRows = entries.map(({ fields, sign, settled }) => {
    writer.bigint(batchId);
    writer.smallint(sign);
    writer.boolean(settled);
    return [fields, writer.take()];
  });
  await copyRows(tx, "journal", CALL_COLUMN_COUNT + 3, journalRows);
}
