import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { usd } from "../../../src/platform/money.ts";
import { readCsv } from "./support/calls.ts";
import { columnOf, FILTER_VALUES, MEASURES_SQL, type Question, questions } from "./support/plain-sql.ts";
import { type QuietServer, startQuietServer } from "./support/quiet-server.ts";
import { recordRandomLedger } from "./support/random-ledger.ts";

type Row = Record<string, never>;

const ANALYTICS = "/api/v1/analytics/token-usage";
const SEEDS = process.env.REPORT_SEEDS?.split(",").map(Number) ?? [1, 2];

const inAnyOrder = (rows: object[]) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();
const costOf = (rows: Row[], field = "cost_usd") => rows.reduce((sum, row) => sum + usd(row[field] ?? 0), 0n);
const countOf = (rows: Row[], field: string) => rows.reduce((sum, row) => sum + Number(row[field]), 0);
const pick = (rows: Row[], fields: string[]) =>
  rows.map((row) => Object.fromEntries(fields.map((field) => [field, row[field]])));

describe.each(SEEDS)("on random ledger %i, plain SQL over llm_usage agrees with", (seed) => {
  let server: QuietServer;
  beforeAll(async () => {
    server = await startQuietServer();
    await recordRandomLedger(server.app, seed);
  });

  const sql = async (text: string) => (await server.app.db.query<Row>(text)).rows;
  const holds = <Value>(numRuns: number, values: fc.Arbitrary<Value>, check: (value: Value) => Promise<void>) =>
    fc.assert(fc.asyncProperty(values, check), { seed, numRuns, unbiased: true });
  const measuresBy = (fields: string[], { zone, where }: Pick<Question, "zone" | "where">) =>
    sql(`select ${[...fields.map((field) => `${columnOf(field, zone)} as "${field}"`), MEASURES_SQL]}
         from llm_usage where ${where} ${fields.length > 0 ? `group by ${fields.map((_, index) => index + 1)}` : ""}`);
  const and = (question: Question, more: string) => ({ ...question, where: `${question.where} and ${more}` });

  test("a ledger that has folded calls, and unfolded ones that are taken back", async () => {
    const [state] = await sql(`select (select count(*) from llm_usage) as calls,
      (select sum(calls)::bigint from rollup_totals_daily) as folded, (select min(sign) from unfolded) as sign`);
    expect(state).toEqual({ calls: 240, folded: 160, sign: -1 });
  });

  const groupFields = fc.oneof(
    fc.constantFrom("hour", "day", "week", "month"),
    fc.constantFrom("provider", "tier", ...Object.keys(FILTER_VALUES)),
  );

  test("any breakdown, whose rows add up to its total", () =>
    holds(
      120,
      fc.tuple(questions(), fc.uniqueArray(groupFields, { minLength: 1, maxLength: 2 })),
      async ([asked, by]) => {
        const { rows, total } = await server.get(`/api/v1/usage/breakdown?group_by=${by}&${asked.query}`);
        expect(inAnyOrder(rows)).toEqual(inAnyOrder(await measuresBy(by, asked)));
        expect([total]).toEqual(await measuresBy([], asked));
        expect([costOf(rows), countOf(rows, "tokens")]).toEqual([costOf([total]), total.tokens]);
      },
    ));

  test("a breakdown's pages, and its CSV", () =>
    holds(8, fc.tuple(questions(), groupFields), async ([asked, by]) => {
      const path = `/api/v1/usage/breakdown?group_by=${by}&sort=tokens&${asked.query}`;
      const { rows } = await server.get(path);
      expect(rows.map((row: Row) => row.tokens)).toEqual(
        rows.map((row: Row) => row.tokens).sort((a: number, b: number) => b - a),
      );
      const second = await server.get(`${path}&limit=2&page=2`);
      expect([second.rows, second.pagination.total]).toEqual([rows.slice(2, 4), rows.length]);
      const file = readCsv(await server.get(`${path}&format=csv`));
      expect(file.map((row) => [Number(row.calls), row.cost_usd ? Number(row.cost_usd) : null])).toEqual(
        rows.map((row: Row) => [row.calls, row.cost_usd]),
      );
    }));

  test("the top users, who are ranked before they are measured", () =>
    holds(12, fc.tuple(questions(), fc.constantFrom("cost", "tokens", "calls", "group")), async ([asked, sort]) => {
      const path = `/api/v1/usage/breakdown?group_by=tenant_id,user_id&sort=${sort}&${asked.query}`;
      const { rows, total } = await server.get(path);
      expect(await server.get(`${path}&limit=3&page=2`)).toMatchObject({
        rows: rows.slice(3, 6),
        total,
        pagination: { total: rows.length },
      });
    }));

  test("the summary", () =>
    holds(40, questions(), async (asked) => {
      const summary = await server.get(`/api/v1/usage/summary?${asked.query}`);
      const parts = (field: string, name: string) =>
        sql(`select ${columnOf(field, asked.zone)} as ${name}, coalesce(sum(total_tokens), 0)::float8 as tokens,
               coalesce(sum(cost_total_usd), 0)::float8 as cost_usd
             from llm_usage where ${asked.where} group by 1 order by 1`);
      const [total] = await measuresBy([], asked);
      expect(summary).toMatchObject({
        total_tokens: total?.tokens,
        total_cost_usd: total?.cost_usd ?? 0,
        unpriced_calls: total?.unpriced_calls,
        by_day: await parts("day", "date"),
      });
      expect(inAnyOrder(summary.by_operation)).toEqual(inAnyOrder(await parts("operation", "operation")));
      expect([costOf(summary.by_day), costOf(summary.by_operation)]).toEqual(
        Array(2).fill(usd(summary.total_cost_usd)),
      );
    }));

  const SORT_COLUMNS = { date: "called_at", tokens: "total_tokens", cost: "cost_total_usd" };
  const orderings = fc.tuple(fc.constantFrom("date", "tokens", "cost" as const), fc.constantFrom("asc", "desc"));

  test("events in any order, by cursor, by page and as CSV", () =>
    holds(15, fc.tuple(questions(), orderings), async ([asked, [sort, order]]) => {
      const path = `/api/v1/usage/events?sort=${sort}&order=${order}&${asked.query}`;
      const expected = await sql(`select trace_id || '-' || span_id as id from llm_usage where ${asked.where}
        order by ${SORT_COLUMNS[sort]} ${order} nulls last, called_at ${order}, trace_id ${order}`);
      const events: Row[] = [];
      for (let cursor = ""; cursor !== "&cursor=null"; ) {
        const page = await server.get(`${path}&limit=37${cursor}`);
        expect(page.pagination.total).toBe(expected.length);
        events.push(...page.events);
        cursor = `&cursor=${page.next_cursor}`;
      }
      expect(pick(events, ["id"])).toEqual(expected);
      expect((await server.get(`${path}&limit=5&page=2`)).events).toEqual(events.slice(5, 10));
      expect(readCsv(await server.get(`${path}&format=csv`)).map(({ id }) => ({ id }))).toEqual(expected);
    }));

  test.each([
    { path: "users", list: "users", by: ["tenant_id", "user_id"], where: "job_type is null" },
    { path: "background-jobs/users", list: "users", by: ["tenant_id", "user_id"], where: "job_type is not null" },
    { path: "aggregated/node-types", list: "node_types", by: ["node"], where: "true" },
    { path: "aggregated/llm-types", list: "llm_types", by: ["call_kind"], where: "true" },
    { path: "aggregated/node-types", kind: "request", list: "node_types", by: ["node"], where: "job_type is null" },
    { path: "aggregated/llm-types", kind: "job", list: "llm_types", by: ["call_kind"], where: "job_type is not null" },
  ])("$path of $kind", ({ path, kind, list, by, where }) =>
    holds(8, questions(), async (asked) => {
      const [from, to] = kind ? ["start_date", "end_date"] : ["start", "end"];
      const query =
        asked.query.replace("&from=", `&${from}=`).replace("&to=", `&${to}=`) + (kind ? `&kind=${kind}` : "");
      const answer = await server.get(`${ANALYTICS}/${path}?${query}`);
      expect(inAnyOrder(answer[list])).toEqual(inAnyOrder(await measuresBy(by, and(asked, where))));
      expect(costOf(answer[list])).toBe(costOf([answer.total]));
    }),
  );

  test.each([
    { path: "users/user-1", list: "requests", part: "node", where: "job_type is null and user_id = 'user-1'" },
    { path: "requests", list: "requests", part: "node", where: "job_type is null" },
    {
      path: "background-jobs/users/user-2",
      list: "jobs",
      part: "call_kind",
      where: "job_type is not null and user_id = 'user-2'",
    },
  ])("$path", ({ path, list, part, where }) =>
    holds(8, questions(), async (asked) => {
      const answer = await server.get(`${ANALYTICS}/${path}?limit=200&${asked.query}`);
      const run = "tenant_id, coalesce(request_id, trace_id) as request_id";
      const calls = `from llm_usage where ${asked.where} and ${where}`;
      const runs = await sql(`select ${run}, ${MEASURES_SQL},
          (max(1000 * extract(epoch from called_at) + latency_ms) - 1000 * extract(epoch from min(called_at)))::float8 as duration_ms
        ${calls} group by 1, 2`);
      expect(inAnyOrder(pick(answer[list], Object.keys(runs[0] ?? {})))).toEqual(inAnyOrder(runs));
      const parts = answer[list].flatMap(({ tenant_id, request_id, ...rest }: Record<string, Row[]>) =>
        rest[`by_${part}`]?.map((row) => ({ tenant_id, request_id, ...row })),
      );
      expect(inAnyOrder(parts)).toEqual(
        inAnyOrder(await sql(`select ${run}, ${part}, ${MEASURES_SQL} ${calls} group by 1, 2, 3`)),
      );
      expect([costOf(parts), answer.pagination.total]).toEqual([costOf([answer.total]), runs.length]);
    }),
  );

  test.each([
    { view: "llm_requests", path: "requests", list: "requests" },
    { view: "llm_jobs", path: "background-jobs", list: "jobs" },
  ])("$view, which has the API's $list", async ({ view, path, list }) => {
    const answer = await server.get(`${ANALYTICS}/${path}?limit=200`);
    const rows = await sql(`select tenant_id, request_id, has_request_id, trace_id, user_id, session_id, started_at,
      duration_ms, calls, failed_calls, unpriced_calls, total_tokens as tokens, cost_total_usd::float8 as cost_usd from ${view}`);
    expect(inAnyOrder(pick(answer[list], Object.keys(rows[0])))).toEqual(inAnyOrder(rows));
  });

  test.each([
    { view: "llm_totals", size: "15 minutes", by: "project_id, model" },
    { view: "llm_owner_totals", size: "15 minutes", by: "project_id, feature, agent_name, job_type, model" },
    { view: "llm_session_totals", size: "1 hour", by: "project_id, session_id" },
    { view: "llm_user_totals", size: "24 hours", by: "user_id, job_type" },
  ])("$view", async ({ view, size, by }) => {
    const totals = (bucket: string, calls: string, table: string) =>
      sql(`select ${bucket} as at, tenant_id, ${by}, sum(${calls})::int as calls, coalesce(sum(cost_total_usd), 0)::float8 as cost
           from ${table} group by 1, 2, ${by} having sum(${calls}) <> 0`);
    expect(inAnyOrder(await totals("bucket", "calls", view))).toEqual(
      inAnyOrder(await totals(`date_bin('${size}', called_at, timestamptz 'epoch')`, "1", "llm_usage")),
    );
  });

  const ofProject = (asked: Question) => and(asked, "project_id = 'search'");

  test("a project's summary", () =>
    holds(10, fc.tuple(questions(false), fc.constantFrom("day", "week", "month")), async ([asked, period]) => {
      const { current, previous, change_usd } = await server.get(
        `/costs/summary/search?period=${period}&${asked.query}`,
      );
      const periodOf = (day: string) => `date_trunc('${period}', (${day})::date::timestamp)`;
      const calledIn = `${periodOf(columnOf("day", asked.zone))} = ${periodOf(`'${current.from}'`)}`;
      expect([current]).toMatchObject(await measuresBy([], and(ofProject(asked), calledIn)));
      expect([previous]).toMatchObject(
        await measuresBy([], and(ofProject(asked), `${calledIn} - interval '1 ${period}'`)),
      );
      expect(usd(change_usd)).toBe(costOf([current]) - costOf([previous]));
    }));

  test("a project's breakdown", () =>
    holds(8, fc.tuple(questions(), fc.constantFrom("model", "agent_type", "day")), async ([asked, by]) => {
      const { rows } = await server.get(`/costs/breakdown/search?group_by=${by}&${asked.query}`);
      const field = by === "agent_type" ? "agent_name" : by;
      const expected = await measuresBy([field], ofProject(asked));
      expect(inAnyOrder(rows)).toEqual(inAnyOrder(expected.map((row) => ({ ...row, [by]: row[field] }))));
    }));

  test("trends", () =>
    holds(8, fc.tuple(questions(false), fc.integer({ min: 1, max: 45 })), async ([asked, count]) => {
      const { days, total_cost_usd } = await server.get(`/api/v1/usage/trends?days=${count}&${asked.query}`);
      const expected = await sql(`
        select date, count(called_at) as calls, coalesce(sum(cost_total_usd), 0)::float8 as cost_usd
        from (select to_char(date '${days.at(-1).date}' - back, 'YYYY-MM-DD') as date from generate_series(0, ${count - 1}) as back) as days
        left join llm_usage on ${columnOf("day", asked.zone)} = date and ${asked.where} group by 1 order by 1`);
      expect(days).toMatchObject(expected);
      expect(costOf(days)).toBe(usd(total_cost_usd));
    }));

  test("a project's efficiency", () =>
    holds(8, questions(), async (asked) => {
      const { agents } = await server.get(`/costs/efficiency/search?${asked.query}`);
      const tasks =
        "count(distinct (tenant_id, task_id)) filter (where task_id is not null and cost_total_usd is not null)";
      const expected = await sql(`
        select agent_name as agent_type, ${MEASURES_SQL}, ${tasks} as tasks,
          round(sum(cost_total_usd) filter (where task_id is not null) / ${tasks}, 12)::float8 as cost_per_task_usd
        from llm_usage where ${ofProject(asked).where} group by 1`);
      expect(inAnyOrder(pick(agents, Object.keys(expected[0] ?? {})))).toEqual(inAnyOrder(expected));
    }));

  test("unit costs", () =>
    holds(8, questions(), async (asked) => {
      const answer = await server.get(`/api/v1/usage/unit-costs?limit=100&${asked.query}`);
      for (const unit of ["session", "user", "task"]) {
        const [expected = {}] = await sql(`
          select count(cost) as count, count(*) - count(cost) as unpriced, coalesce(sum(cost), 0)::float8 as total_cost_usd,
            avg(cost)::float8 as average_usd, percentile_cont(0.5) within group (order by cost) as median_usd,
            percentile_cont(0.95) within group (order by cost) as p95_usd
          from (select sum(cost_total_usd) as cost from llm_usage where ${asked.where} and ${unit}_id is not null
            group by tenant_id, ${unit}_id) as units`);
        const close = Object.entries(expected).map(([name, value]) => [
          name,
          value === null ? null : expect.closeTo(value as number, 11),
        ]);
        expect(answer[unit]).toEqual(Object.fromEntries(close));
      }
      const sessions = await measuresBy(["tenant_id", "session_id"], and(asked, "session_id is not null"));
      expect(inAnyOrder(answer.most_expensive_sessions)).toEqual(inAnyOrder(sessions));
    }));

  const statements = fc.tuple(
    questions(false),
    fc.constantFrom("2025-03", "2025-04", "2025-10", "2025-11"),
    fc.constantFrom("project_id", "user_id", "feature", "tag.team"),
  );

  test("a statement", () =>
    holds(15, statements, async ([asked, month, by]) => {
      const { lines, total } = await server.get(`/api/v1/usage/statement?month=${month}&group_by=${by}&${asked.query}`);
      const expected = await sql(`
        select coalesce(${columnOf(by, asked.zone)}, 'unattributed') as name, count(*) as calls,
          coalesce(sum(cost_total_usd), 0)::float8 as cost_usd
        from llm_usage where ${asked.where} and ${columnOf("month", asked.zone)} = '${month}' group by 1`);
      const used = lines.filter((line: Row) => line.calls);
      expect(inAnyOrder(pick(used, ["name", "calls", "cost_usd"]))).toEqual(inAnyOrder(expected));
      expect([lines.at(-1).unattributed, costOf(lines, "charge_usd")]).toEqual([true, usd(total.charge_usd)]);
    }));

  test("the FOCUS export", () =>
    holds(6, questions(), async (asked) => {
      const reply = await server.request("GET", `/api/v1/usage/focus?${asked.query}`);
      const [total] = await measuresBy([], asked);
      const rows = readCsv(reply.text) as Row[];
      expect(costOf(rows, "BilledCost")).toBe(usd(total?.cost_usd ?? 0));
      expect(countOf(rows, "x_Calls") + Number(reply.headers.get("spanledger-unpriced-calls"))).toBe(total?.calls);
    }));

  test("data health, each of whose findings leads to its calls", () =>
    holds(3, questions(), async (asked) => {
      const health = await server.get(`/api/v1/usage/data-health?${asked.query}`);
      const [expected] = await sql(`
        select count(*) filter (where cost_total_usd is null and total_tokens is not null) as unpriced,
          count(*) filter (where total_tokens is null and status = 'ok') as missing,
          count(*) filter (where user_id is null) as ownerless
        from llm_usage where ${asked.where}`);
      expect({
        unpriced: countOf(health.unpriced_models, "calls"),
        missing: countOf(health.missing_usage, "calls"),
        ownerless: health.unattributed.find((finding: Row) => finding.field === "user_id")?.calls ?? 0,
      }).toEqual(expected);
      const all = await server.get("/api/v1/usage/data-health");
      for (const finding of [all.unpriced_models[0], all.missing_usage[0], all.unattributed[0]]) {
        const { pagination } = await server.get(`/api/v1/usage/events?${new URLSearchParams(finding.filter)}`);
        expect(pagination.total).toBe(finding.calls);
      }
    }));

  test("every rollup, once the rest has been folded", async () => {
    await server.app.ledger.fold();
    expect((await server.app.ledger.verify()).filter((line) => line.startsWith("rollups"))).toEqual([]);
  });
});
