import { audit } from "../../../platform/access/audit.ts";
import type { Database } from "../../../platform/postgres/database.ts";

const BATCH_ENTRIES = 10_000;

/**
 * Deletes the entries that are older than `days`, and gives their number. Each batch leaves an entry of its own, so
 * that a reader of the log can tell why it begins where it does.
 */
export async function trimAuditLog(db: Database, days: number, signal?: AbortSignal): Promise<number> {
  let total = 0;
  while (!signal?.aborted) {
    const entries = await db.transaction(async (tx) => {
      // Ids grow with time, so the oldest entries are the first in the primary key.
      const { rowCount } = await tx.query(
        `delete from audit_log
         where id in (select id from audit_log order by id limit $1) and at < now() - make_interval(days => $2)`,
        [BATCH_ENTRIES, days],
      );
      const detail = { entries: rowCount, older_than_days: days };
      if (rowCount) await audit(tx, { actor: "retention", tenantId: null, action: "audit.trimmed", detail });
      return rowCount ?? 0;
    });
    total += entries;
    if (entries < BATCH_ENTRIES) break;
  }
  return total;
}
