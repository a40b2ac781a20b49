import type { Queryable } from "../../../platform/postgres/database.ts";

const BATCH_ROWS = 10_000;

/**
 * Deletes the old and new price of each call for the re-pricings that ended over `days` ago, and gives the number of
 * rows. The re-pricing itself stays, with its author, reason and totals.
 */
export async function trimRepricingHistory(db: Queryable, days: number, signal?: AbortSignal): Promise<number> {
  const old = await db.query<{ id: number }>(
    "select id from repricings where history_removed_at is null and finished_at < now() - make_interval(days => $1)",
    [days],
  );
  const ids = old.rows.map(({ id }) => id);
  if (ids.length === 0) return 0;
  let total = 0;
  // The table's only index is on the call's time. One walk along it keeps the work linear in the size of the table.
  for (let from = "-infinity"; !signal?.aborted; ) {
    const { rows } = await db.query<{ removed: number; reached: string }>(
      `with removed as (
         delete from repriced_calls where ctid = any (array(
           select ctid from repriced_calls where called_at >= $1 and repricing_id = any ($2) order by called_at limit $3))
         returning called_at)
       select count(*) as removed, max(called_at)::text as reached from removed`,
      [from, ids, BATCH_ROWS],
    );
    const [batch] = rows;
    if (!batch?.removed) {
      await db.query("update repricings set history_removed_at = now() where id = any ($1)", [ids]);
      break;
    }
    total += batch.removed;
    from = batch.reached;
  }
  return total;
}

/** Whether retention may have taken entries from the history of a call of this tenant and time. */
export async function isHistoryTrimmed(db: Queryable, tenantId: string, calledAt: Date): Promise<boolean> {
  const { rowCount } = await db.query(
    `select from repricings
     where history_removed_at is not null and calls_changed > 0 and coalesce(tenant_id, $1) = $1
       and tstzrange((selection ->> 'from')::timestamptz, (selection ->> 'until')::timestamptz) @> $2::timestamptz
     limit 1`,
    [tenantId, calledAt],
  );
  return rowCount === 1;
}
