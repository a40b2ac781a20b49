import { audit } from "../../../platform/access/audit.ts";
import { UserError } from "../../../platform/errors.ts";
import type { Picodollars } from "../../../platform/money.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import type { Prices } from "../../../pricing/book/price-book.ts";
import type { Selection } from "../../../query/selection.ts";
import type { REPRICING_STATUSES } from "../answers.ts";
import type { Position } from "./pages.ts";
import { pinPrices, unpinPrices } from "./pinned.ts";

/** For each tenant, so that no one of them fills the queue. */
const RUNNING_MAX = 10;

/** A re-pricing that has shown no life for this long has lost its process, and a server takes it over. */
const ABANDONED_AFTER = "interval '20 seconds'";

export interface Repricing {
  readonly id: number;
  readonly tenant_id: string | null;
  readonly selection: {
    readonly from: string | null;
    readonly until: string | null;
    readonly filters: Selection["filters"];
  };
  readonly actor: string;
  readonly reason: string;
  readonly status: (typeof REPRICING_STATUSES)[number];
  readonly position: Position | null;
  readonly runs: number;
  readonly prices_version: number | null;
  readonly calls_examined: number;
  readonly calls_changed: number;
  /** Of the calls that changed. */
  readonly old_cost_usd: Picodollars;
  readonly new_cost_usd: Picodollars;
  readonly created_at: Date;
  readonly active_at: Date | null;
  readonly turn_at: Date | null;
  readonly finished_at: Date | null;
  readonly history_removed_at: Date | null;
}

export interface RepricingRequest {
  readonly selection: Selection;
  /** The prices to apply. Without them, those in force when it first runs. */
  readonly prices?: Prices;
  readonly actor: string;
  readonly reason: string;
  /** The caller will run it; otherwise a server does. */
  readonly claimed?: boolean;
}

export const selectionOfJob = ({ tenant_id, selection: { from, until, filters } }: Repricing): Selection => ({
  tenantId: tenant_id,
  filters,
  range: { start: from === null ? null : new Date(from), end: until === null ? null : new Date(until) },
  timeZone: "UTC",
});

/** Call it inside a transaction. */
export async function createRepricing(
  tx: Queryable,
  { selection, prices, actor, reason, claimed }: RepricingRequest,
): Promise<Repricing> {
  const { tenantId, filters, range } = selection;
  const stored = { from: range.start, until: range.end, filters };
  const { rows } = await tx.query<Repricing>(
    `insert into repricings (tenant_id, selection, actor, reason, active_at)
     select $1::text, $2, $3, $4, case when $5 then now() end
     where (select count(*) from repricings where status = 'running' and tenant_id is not distinct from $1) < $6
     returning *`,
    [tenantId, JSON.stringify(stored), actor, reason, claimed ?? false, RUNNING_MAX],
  );
  const [job] = rows;
  if (!job)
    throw new UserError(
      "too_many_repricings",
      `${RUNNING_MAX} re-pricings are running: wait for one, or cancel it.`,
      409,
    );
  await audit(tx, { actor, tenantId, action: "repricing.started", detail: { id: job.id, reason } });
  if (prices) await pinPrices(tx, job, prices);
  return { ...job, prices_version: prices?.version ?? null };
}

/** A null tenant means any. */
export async function findRepricing(db: Queryable, id: number, tenantId: string | null = null): Promise<Repricing> {
  const { rows } = await db.query<Repricing>(
    "select * from repricings where id = $1 and ($2::text is null or tenant_id = $2)",
    [id, tenantId],
  );
  if (!rows[0]) throw new UserError("not_found", `There is no re-pricing ${id}.`, 404);
  return rows[0];
}

export async function listRepricings(
  db: Queryable,
  tenantId: string | null,
  limit: number,
  offset = 0,
): Promise<Repricing[]> {
  const { rows } = await db.query<Repricing>(
    "select * from repricings where $1::text is null or tenant_id = $1 order by id desc limit $2 offset $3",
    [tenantId, limit, offset],
  );
  return rows;
}

/** Stops it. Calls that were re-priced stay so. Call it inside a transaction. */
export async function cancelRepricing(tx: Queryable, job: Repricing, actor: string): Promise<Repricing> {
  const { rowCount } = await tx.query(
    "update repricings set status = 'cancelled', finished_at = now() where id = $1 and status = 'running'",
    [job.id],
  );
  if (rowCount)
    await audit(tx, { actor, tenantId: job.tenant_id, action: "repricing.cancelled", detail: { id: job.id } });
  await unpinPrices(tx, job);
  return findRepricing(tx, job.id);
}

/** The oldest waiting re-pricing of the tenant that has gone longest without a turn. */
export async function claimRepricing(db: Queryable): Promise<Repricing | undefined> {
  const { rows } = await db.query<Repricing>(
    `update repricings set active_at = now(), turn_at = now() where id = (
       select id from repricings job where status = 'running' and (active_at is null or active_at < now() - ${ABANDONED_AFTER})
       order by (select max(turn_at) from repricings where coalesce(tenant_id, '') = coalesce(job.tenant_id, ''))
         nulls first, id limit 1 for update skip locked)
     returning *`,
  );
  return rows[0];
}

/** What later re-pricings with newer prices cover. An older one leaves those calls to them, whichever is faster. */
export async function laterSelections(db: Queryable, { id }: Repricing, version: number): Promise<Selection[]> {
  const { rows } = await db.query<Repricing>(
    "select * from repricings where id > $1 and prices_version > $2 and status <> 'cancelled'",
    [id, version],
  );
  return rows.map(selectionOfJob);
}

/** Makes this process the one that runs it. Any other finds its next batch refused. Undefined if it has ended. */
export async function beginRun(db: Queryable, id: number): Promise<Repricing | undefined> {
  const { rows } = await db.query<Repricing>(
    "update repricings set runs = runs + 1, active_at = now() where id = $1 and status = 'running' returning *",
    [id],
  );
  return rows[0];
}

export async function showLife(db: Queryable, { id, runs }: Repricing): Promise<void> {
  await db.query("update repricings set active_at = now() where id = $1 and runs = $2", [id, runs]);
}

/** Finishes it, or leaves it for whoever comes next. Call it inside a transaction. */
export async function endRun(tx: Queryable, job: Repricing, position: Position | null, done: boolean): Promise<void> {
  const { rows } = await tx.query<Repricing>(
    `update repricings set position = $3, active_at = null,
       status = case when $4 then 'done' else status end, finished_at = case when $4 then now() end
     where id = $1 and runs = $2 and status = 'running' returning *`,
    [job.id, job.runs, JSON.stringify(position), done],
  );
  if (!done || !rows[0]) return;
  await unpinPrices(tx, job);
  const { id, actor, tenant_id: tenantId, calls_changed, old_cost_usd, new_cost_usd } = rows[0];
  await audit(tx, {
    actor,
    tenantId,
    action: "repricing.finished",
    detail: { id, calls_changed, old_cost_usd, new_cost_usd },
  });
}

/** A re-pricing that was filtered by user keeps the rest of its record. */
export async function eraseUserFromRepricings(tx: Queryable, userId: string, tenantId: string | null): Promise<void> {
  const { rows } = await tx.query<Repricing>(
    "select * from repricings where selection @> $1 and ($2::text is null or tenant_id is null or tenant_id = $2)",
    [JSON.stringify({ filters: [{ values: [userId] }] }), tenantId],
  );
  for (const { id, selection } of rows) {
    const filters = selection.filters.map((filter) =>
      filter.field === "user_id" || filter.field === "actor_id"
        ? { ...filter, values: filter.values.filter((value) => value !== userId) }
        : filter,
    );
    await tx.query("update repricings set selection = $2 where id = $1", [
      id,
      JSON.stringify({ ...selection, filters }),
    ]);
  }
}
