import { groupingByHash } from "../../ledger/projection.ts";
import type { Queryable, Transaction } from "../../platform/postgres/database.ts";
import type { MetricsConfig } from "./config.ts";
import { labelValuesSql } from "./labels.ts";
import { AMOUNTS_SQL, type Amounts, MEASURED_COLUMNS, parseAmounts } from "./measures.ts";

/** What some calls add to the totals of one combination of label values, before any cap. */
export interface Change {
  readonly values: readonly string[];
  readonly amounts: Amounts;
  /** Whether the calls ran long before they were recorded or changed, so that this is no news of what runs now. */
  readonly backfilled: boolean;
  /** Null for calls that did not fail. */
  readonly errorType: string | null;
}

const COLUMNS = `labels, backfilled, error_type, sign, ${MEASURED_COLUMNS}`;
const JOURNAL = "journal join journal_batches on id = batch_id";
const BACKFILLED = "called_at < written_at - interval '1 hour'";
const ERROR_TYPE = `case when failed then coalesce(error_type, 'unknown') collate "C" end`;
const CURSOR_ROWS = 5_000;

const columnsOfCall = (labels: readonly string[], backfilled: string, sign: string): string =>
  `${labelValuesSql(labels)} as labels, ${backfilled} as backfilled, ${ERROR_TYPE} as error_type,
   ${sign} as sign, ${MEASURED_COLUMNS}`;

const changesSql = (rows: string): string =>
  `select labels as "values", backfilled, error_type as "errorType", ${AMOUNTS_SQL} as amounts
   from (${rows}) as changed group by labels, backfilled, error_type`;

async function readChanges(db: Queryable, sql: string, values?: unknown[]): Promise<Change[]> {
  const { rows } = await db.query<Omit<Change, "amounts"> & { amounts: string }>(sql, values);
  return rows.map((row) => ({ ...row, amounts: parseAmounts(row.amounts) }));
}

const ROOTED_TRACES = "select unnest(settled_traces) from journal_batches where id = any($1)";
const SETTLED = `(settled or trace_id in (${ROOTED_TRACES}))`;

/** Stages the rows of these batches that have no root yet, and gives all that have settled with them. */
export function takeBatches(tx: Transaction, labels: readonly string[], ids: readonly number[]): Promise<Change[]> {
  const columns = columnsOfCall(labels, BACKFILLED, "sign");
  const settled = `select ${columns} from ${JOURNAL} where batch_id = any($1) and ${SETTLED}`;
  const sql = `with staged as (
       insert into metric_pending (staged_at, trace_id, span_id, ${COLUMNS})
       select written_at, trace_id, span_id, ${columns} from ${JOURNAL}
       where batch_id = any($1) and not ${SETTLED}
     ), released as (
       delete from metric_pending where trace_id in (${ROOTED_TRACES}) returning ${COLUMNS}
     )
     ${changesSql(`${settled} union all select * from released`)}`;
  return groupingByHash(tx, () => readChanges(tx, sql, [ids]));
}

const OVERDUE = "from metric_pending where staged_at <= now() - make_interval(secs => $1)";

export async function hasOverdue(db: Queryable, { settle_seconds }: MetricsConfig): Promise<boolean> {
  return (await db.query(`select ${OVERDUE} order by staged_at limit 1`, [settle_seconds])).rows.length > 0;
}

const release = (tx: Transaction, condition: string, values: unknown[] = []): Promise<Change[]> =>
  readChanges(
    tx,
    `with released as (delete from metric_pending where ${condition} returning ${COLUMNS})
     ${changesSql("select * from released")}`,
    values,
  );

/** Gives the calls that have waited long enough for a root, each with its younger corrections, which cancel out. */
export async function takeOverdue(tx: Transaction, settings: MetricsConfig): Promise<Change[]> {
  if (!(await hasOverdue(tx, settings))) return [];
  return release(tx, `(trace_id, span_id) in (select trace_id, span_id ${OVERDUE})`, [settings.settle_seconds]);
}

export const takePending = (tx: Transaction): Promise<Change[]> => release(tx, "true");

/** The totals of the calls in [from, to), a page at a time: with a label such as `user` there can be millions. */
export async function* changesOfCalls(
  tx: Transaction,
  labels: readonly string[],
  from: Date | "-infinity" = "-infinity",
  to: Date | "infinity" = "infinity",
): AsyncGenerator<Change> {
  const calls = `select ${columnsOfCall(labels, "true", "1")} from calls where called_at >= $1 and called_at < $2`;
  await tx.query(`declare metric_changes no scroll cursor for ${changesSql(calls)}`, [from, to]);
  for (let more = true; more; ) {
    const page = await readChanges(tx, `fetch ${CURSOR_ROWS} from metric_changes`);
    yield* page;
    more = page.length === CURSOR_ROWS;
  }
  await tx.query("close metric_changes");
}

/** The grand totals of every call, and of the rows that wait to settle. */
export async function grandTotals(db: Queryable): Promise<{ calls: Amounts; pending: Amounts }> {
  const totalOf = async (rows: string): Promise<Amounts> =>
    parseAmounts(
      (await db.query<{ amounts: string }>(`select ${AMOUNTS_SQL} as amounts from ${rows}`)).rows[0]?.amounts ?? "0",
    );
  return {
    calls: await totalOf(`(select 1 as sign, ${MEASURED_COLUMNS} from calls) as signed`),
    pending: await totalOf("metric_pending"),
  };
}
