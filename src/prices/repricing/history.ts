import { formatUsd, type Picodollars } from "../../core/money.ts";
import type { CallChange } from "../../ledger/amend.ts";
import type { Call } from "../../ledger/call.ts";
import { COPY_NULL, copyInto, copyText } from "../../postgres/copy.ts";
import type { Queryable, Transaction } from "../../postgres/database.ts";

export interface HistoryEntry {
  readonly repricing_id: number;
  readonly at: Date;
  readonly actor: string;
  readonly reason: string;
  readonly old_cost_usd: Picodollars | null;
  readonly new_cost_usd: Picodollars | null;
  readonly old_markup_usd: Picodollars | null;
  readonly new_markup_usd: Picodollars | null;
  readonly old_source: string | null;
  readonly new_source: string | null;
  readonly old_basis: string | null;
  readonly new_basis: string | null;
}

const COLUMNS = `repricing_id, called_at, trace_id, span_id, realm,
  old_cost_usd, old_markup_usd, old_source, old_basis, new_cost_usd, new_markup_usd, new_source, new_basis`;

const money = (amount: Picodollars | null): string => (amount === null ? COPY_NULL : formatUsd(amount));

const keyFields = (call: Call): string =>
  `${call.called_at.toISOString()}\t\\\\x${call.trace_id}\t\\\\x${call.span_id}\t${copyText(call.realm)}`;

const priceFields = (call: Call): string =>
  `${money(call.cost_usd)}\t${money(call.markup_usd)}\t${copyText(call.cost_source)}\t${copyText(call.price_basis)}`;

export function recordHistory(tx: Transaction, repricingId: number, changes: readonly CallChange[]): Promise<void> {
  const lines = changes.map(
    ({ before, after }) => `${repricingId}\t${keyFields(before)}\t${priceFields(before)}\t${priceFields(after)}\n`,
  );
  return copyInto(tx, `repriced_calls (${COLUMNS})`, lines.join(""));
}

/** Every re-pricing that changed a call, oldest first. */
export async function historyOf(db: Queryable, call: Call): Promise<HistoryEntry[]> {
  const { rows } = await db.query<HistoryEntry>(
    `select repricing_id, job.created_at as at, job.actor, job.reason, change.old_cost_usd, change.new_cost_usd,
       old_markup_usd, new_markup_usd, old_source, new_source, old_basis, new_basis
     from repriced_calls as change join repricings as job on job.id = change.repricing_id
     where (called_at, trace_id, span_id, realm) = ($1, decode($2, 'hex'), decode($3, 'hex'), $4)
     order by repricing_id`,
    [call.called_at, call.trace_id, call.span_id, call.realm],
  );
  return rows;
}
