import { formatUsd, type Picodollars } from "../../core/money.ts";
import type { CallChange } from "../../ledger/amend.ts";
import type { Call } from "../../ledger/call.ts";
import type { Queryable } from "../../postgres/database.ts";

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

const decimal = (amount: Picodollars | null): string | null => (amount === null ? null : formatUsd(amount));

export async function recordHistory(tx: Queryable, repricingId: number, changes: readonly CallChange[]): Promise<void> {
  if (changes.length === 0) return;
  const both = (value: (call: Call) => unknown): unknown[][] => [
    changes.map(({ before }) => value(before)),
    changes.map(({ after }) => value(after)),
  ];
  await tx.query(
    `insert into repriced_calls (repricing_id, called_at, trace_id, span_id, realm, old_cost_usd, new_cost_usd,
       old_markup_usd, new_markup_usd, old_source, new_source, old_basis, new_basis)
     select $1, * from unnest($2::timestamptz[], $3::bytea[], $4::bytea[], $5::text[], $6::numeric[], $7::numeric[],
       $8::numeric[], $9::numeric[], $10::text[], $11::text[], $12::text[], $13::text[])`,
    [
      repricingId,
      changes.map(({ before }) => before.called_at.toISOString()),
      changes.map(({ before }) => `\\x${before.trace_id}`),
      changes.map(({ before }) => `\\x${before.span_id}`),
      changes.map(({ before }) => before.realm),
      ...both((call) => decimal(call.cost_usd)),
      ...both((call) => decimal(call.markup_usd)),
      ...both((call) => call.cost_source),
      ...both((call) => call.price_basis),
    ],
  );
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
