import type { App } from "../../src/app/app.ts";
import { createWeek, WEEK_MS, weekOf } from "../../src/ledger/partitions.ts";
import { tendDeferredTotals } from "../../src/ledger/rollups/deferred.ts";

export const USERS = 10_000;
export const SESSIONS = 100_000;
export const PROJECTS = 20;
export const MODELS = [
  { provider: "openai", model: "gpt-4o-mini", inputUsdPerMillion: 0.15, outputUsdPerMillion: 0.6 },
  { provider: "openai", model: "gpt-5", inputUsdPerMillion: 1.25, outputUsdPerMillion: 10 },
  { provider: "anthropic", model: "claude-haiku-4-5", inputUsdPerMillion: 1, outputUsdPerMillion: 5 },
  { provider: "anthropic", model: "claude-sonnet-4-5", inputUsdPerMillion: 3, outputUsdPerMillion: 15 },
] as const;

const DAY_MS = 86_400_000;
const ROWS_PER_STATEMENT = 100_000;

const WRITERS = 2;

/** The SQL of each column, over a call's number `n`, its time `at`, its `project` and `session`, and its tokens. */
const COLUMNS = {
  called_at: "at",
  synced_at: "at",
  trace_id: "float8send($3) || int8send(n / 2)",
  span_id: "int8send(n)",
  realm: "''",
  tenant_id: "'default'",
  project_id: "'project-' || project",
  user_id: `'user-' || floor(random() * ${USERS})::int`,
  session_id: "'session-' || session",
  service: "'bench'",
  operation: "'chat'",
  provider: "($5::text[])[m]",
  model: "($6::text[])[m]",
  scope: "'bench'",
  call_kind: "'completion'",
  failed: "false",
  prompt_tokens: "input",
  completion_tokens: "output",
  latency_ms: "300 + output * 4",
  tier: "'standard'",
  cost_source: "'catalog'",
  cost_input_usd: "input * ($7::numeric[])[m] * 0.000001",
  cost_output_usd: "output * ($8::numeric[])[m] * 0.000001",
  cost_usd: "(input * ($7::numeric[])[m] + output * ($8::numeric[])[m]) * 0.000001",
};

export interface Filling {
  readonly days?: number;
  readonly sessions?: number;
  /** More columns, or other SQL for the usual ones. */
  readonly columns?: Readonly<Record<string, string>>;
}

/**
 * Stores calls straight into the table, evenly over the days up to now, and has the product make every total. Their
 * owners are `user-N` and `project-N`, drawn evenly, and each project has one `session-N` after another. It is quicker
 * than sending them.
 */
export async function fillLedger(app: App, calls: number, filling: Filling = {}): Promise<void> {
  const { days = 90, sessions = SESSIONS } = filling;
  const columns = { ...COLUMNS, ...filling.columns };
  const endMs = Date.now();
  const startMs = endMs - days * DAY_MS;
  for (let week = weekOf(startMs); week <= endMs; week += WEEK_MS) await createWeek(app.db, week);
  const sql = `with drawn as materialized (
      select n, date_trunc('milliseconds', to_timestamp(($3::float8 + n * $4::float8) / 1000)) as at,
        200 + floor(random() * 3000)::int as input, 20 + floor(random() * 500)::int as output,
        1 + floor(random() * ${MODELS.length})::int as m, floor(random() * ${PROJECTS})::int as project
      from generate_series($1::int, $2::int) as n
    )
    insert into calls (${Object.keys(columns).join(", ")})
    select ${Object.values(columns).join(", ")}
    from (select *, n::bigint * ${Math.ceil(sessions / PROJECTS)} / ${calls} * ${PROJECTS} + project as session from drawn) as drawn`;
  // Each writer has a stretch of time to itself, so that the rows of a week still lie in order.
  const write = async (first: number, end: number): Promise<void> => {
    for (let done = first; done < end; done += ROWS_PER_STATEMENT) {
      await app.db.query(sql, [
        done,
        Math.min(end, done + ROWS_PER_STATEMENT) - 1,
        startMs,
        (endMs - startMs) / calls,
        MODELS.map(({ provider }) => provider),
        MODELS.map(({ model }) => model),
        MODELS.map(({ inputUsdPerMillion }) => inputUsdPerMillion),
        MODELS.map(({ outputUsdPerMillion }) => outputUsdPerMillion),
      ]);
    }
  };
  const startOf = (writer: number): number => Math.round((calls * writer) / WRITERS);
  await Promise.all(Array.from({ length: WRITERS }, (_, writer) => write(startOf(writer), startOf(writer + 1))));
  await app.db.query("analyze calls");
  // With this done first, the rebuild makes the deferred totals in the same pass as the others.
  await tendDeferredTotals(app.db);
  await app.ledger.rebuild();
  await app.db.query("vacuum analyze");
  await app.db.query("checkpoint");
}
