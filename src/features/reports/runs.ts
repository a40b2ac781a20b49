import { isMoney, SUMS, sumOfCalls } from "../../ledger/rollups/tables.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import type { Measures } from "../../query/answers.ts";
import { MEASURES, measuresOf } from "../../query/measures.ts";
import { retained } from "../../query/retention.ts";
import { narrowed, Parameters, type Selection, whereSql } from "../../query/selection.ts";
import { type Sums, sumAgain } from "../../query/sums.ts";
import { type jobSchema, type requestSchema, runFactsSchema } from "./answers.ts";
import type { CsvExport, Exporter } from "./exporter.ts";

/** A run is the calls of one request id, or of one trace if they have none. With a job type it is a job. */
export type RunKind = "request" | "job";

/** A list holds one kind of run, or with `run` both. */
export type ListedKind = RunKind | "run";

const PART_SQL = "case when job_type is null then node else call_kind end";
const RUN_ID = "coalesce(request_id, encode(trace_id, 'hex'))";

export const ofKind = (selection: Selection, kind: ListedKind): Selection =>
  kind === "run" ? selection : narrowed(selection, { field: "job_type", values: [null], negated: kind === "job" });

const RUN_FACTS = Object.keys(runFactsSchema.shape);

type RunFacts = Answer<typeof runFactsSchema>;

/** A run with its parts, as the API gives one of each kind. */
interface Runs {
  readonly request: Answer<typeof requestSchema>;
  readonly job: Answer<typeof jobSchema>;
  readonly run: Runs[RunKind];
}

export const RUN_SORTS = ["date", "tokens", "cost"] as const;
export type RunSort = (typeof RUN_SORTS)[number];

const SORT_SQL: Record<RunSort, string> = {
  date: "started_at",
  tokens: "prompt_tokens + completion_tokens",
  cost: "cost_usd",
};
const orderOf = (sort: RunSort): string => `${SORT_SQL[sort]} desc, tenant_id, request_id, job_type`;

/** Two common table expressions: `parts`, one row per node or call kind of a run, and `runs`. */
const runsSql = (selection: Selection, kind: ListedKind, parameters: Parameters): string => `
  parts as materialized (
    select tenant_id, ${RUN_ID} as run_id, job_type, ${PART_SQL} as part,
      bool_or(request_id is not null) as has_request_id, min(encode(trace_id, 'hex') collate "C") as trace_id,
      min(session_id) as session_id, min(user_id) as user_id, min(called_at) as started_at,
      max(called_at + coalesce(latency_ms, 0) * interval '1 millisecond') as ended_at,
      ${SUMS.map((sum) => `${sumOfCalls(sum)}${isMoney(sum) ? "" : "::bigint"} as ${sum}`).join(", ")}
    from calls where ${whereSql(ofKind(selection, kind), parameters)} group by 1, 2, 3, 4
  ), runs as (
    select tenant_id, run_id as request_id, job_type, bool_or(has_request_id) as has_request_id,
      min(trace_id) as trace_id, min(session_id) as session_id, min(user_id) as user_id, min(started_at) as started_at,
      (1000 * extract(epoch from max(ended_at) - min(started_at)))::bigint as duration_ms,
      ${SUMS.map((sum) => `${sumAgain(sum)} as ${sum}`).join(", ")}
    from parts group by 1, 2, 3
  )`;

const factsOf = (row: Readonly<Record<string, unknown>>): RunFacts =>
  Object.fromEntries(RUN_FACTS.map((fact) => [fact, row[fact]])) as RunFacts;

const runOf = (row: Readonly<Record<string, unknown>>): RunFacts & Measures => ({
  ...factsOf(row),
  ...measuresOf(row as Sums),
});

/** The calls of a run that share a node, or a call kind. */
interface Part {
  readonly name: string | null;
  readonly measures: Measures;
}

const WITH_PARTS: { [Kind in ListedKind]: (run: RunFacts & Measures, parts: readonly Part[]) => Runs[Kind] } = {
  request: (run, parts) => ({ ...run, by_node: parts.map(({ name, measures }) => ({ node: name, ...measures })) }),
  job: (run, parts) => ({
    ...run,
    by_call_kind: parts.map(({ name, measures }) => ({ call_kind: String(name), ...measures })),
  }),
  run: (run, parts) => WITH_PARTS[run.job_type === null ? "request" : "job"](run, parts),
};

export interface RunPage<Kind extends ListedKind> {
  readonly runs: Runs[Kind][];
  /** Of all the runs, on this page or not. */
  readonly total: Measures;
  readonly count: number;
  readonly archivedBefore: Date | null;
}

export async function listRuns<Kind extends ListedKind>(
  db: Queryable,
  asked: Selection,
  kind: Kind,
  { sort, page, limit }: { sort: RunSort; page: number; limit: number },
): Promise<RunPage<Kind>> {
  const { selection, archivedBefore } = await retained(db, asked);
  const parameters = new Parameters();
  const sums = (table: string): string => SUMS.map((sum) => `${table}.${sum}`).join(", ");
  // One statement gives the total (place 0), then each run of the page followed by its parts.
  const { rows } = await db.query<Sums & { place: number; is_part: boolean; part: string | null; count: number }>(
    `with ${runsSql(selection, kind, parameters)}, page as (
       select *, row_number() over (order by ${orderOf(sort)}) as place from (
         select * from runs order by ${orderOf(sort)}
         limit ${parameters.add(limit, "bigint")} offset ${parameters.add((page - 1) * limit, "bigint")}
       ) as chosen
     )
     select answer.*, ${RUN_FACTS.map((fact) => `page.${fact}`).join(", ")} from (
       select 0 as place, false as is_part, null as part, count(*), ${SUMS.map((sum) => `${sumAgain(sum)} as ${sum}`).join(", ")}
       from runs
       union all select place, false, null, 0, ${sums("page")} from page
       union all select place, true, part, 0, ${sums("parts")} from page join parts
         on (parts.tenant_id, parts.run_id, coalesce(parts.job_type, '')) =
           (page.tenant_id, page.request_id, coalesce(page.job_type, ''))
     ) as answer left join page using (place)
     order by place, is_part, answer.cost_usd desc, part`,
    parameters.values,
  );
  const [total, ...rest] = rows;
  if (!total) throw new Error("The runs statement gave no total.");
  const found: { run: RunFacts & Measures; parts: Part[] }[] = [];
  for (const row of rest) {
    if (row.is_part) found.at(-1)?.parts.push({ name: row.part, measures: measuresOf(row) });
    else found.push({ run: runOf(row), parts: [] });
  }
  const runs = found.map(({ run, parts }) => WITH_PARTS[kind](run, parts));
  return { runs, total: measuresOf(total), count: total.count, archivedBefore };
}

export async function exportRuns(
  db: Queryable,
  exporter: Exporter,
  asked: Selection,
  kind: ListedKind,
  sort: RunSort,
): Promise<CsvExport> {
  const { selection, archivedBefore } = await retained(db, asked);
  const parameters = new Parameters();
  const sql = `with ${runsSql(selection, kind, parameters)} select * from runs order by ${orderOf(sort)}`;
  return { body: await exporter.statement(sql, parameters, [...RUN_FACTS, ...MEASURES], runOf), archivedBefore };
}

/** The request with this id, or the one that this trace stands for. */
export async function findRequest(db: Queryable, selection: Selection, id: string): Promise<Runs["request"] | null> {
  const candidates = [narrowed(selection, { field: "request_id", values: [id] })];
  if (/^[0-9a-f]{32}$/i.test(id)) {
    candidates.push(narrowed(selection, { field: "trace_id", values: [id] }, { field: "request_id", values: [null] }));
  }
  for (const candidate of candidates) {
    const { runs } = await listRuns(db, candidate, "request", { sort: "date", page: 1, limit: 1 });
    if (runs[0]) return runs[0];
  }
  return null;
}
