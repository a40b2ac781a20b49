import { TASK_ROLLUP } from "../../ledger/rollups/tables.ts";
import { divideRounded, type Picodollars } from "../../platform/money.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Field } from "../../query/fields.ts";
import { retained, since } from "../../query/retention.ts";
import { narrowed, Parameters, type Selection, whereSql } from "../../query/selection.ts";
import { prepareGroups } from "../../query/sums.ts";
import { totalsBy } from "../../query/totals.ts";
import type { Efficiency, UnitCost, UnitCosts } from "./answers.ts";

const UNIT_FIELDS = { session: "session_id", user: "user_id", task: "task_id" } as const;
type Unit = keyof typeof UNIT_FIELDS;
export const UNITS = Object.keys(UNIT_FIELDS) as Unit[];

const having = (selection: Selection, field: Field): Selection =>
  narrowed(selection, { field, values: [null], negated: true });

const averageOf = (total: Picodollars, count: number): Picodollars | null =>
  count > 0 ? divideRounded(total, BigInt(count)) : null;

/** What `percentile_cont` gives, without its floats: the two nearest ranks, each weighted by its nearness. */
const percentileSql = (share: number): string =>
  `round(sum(cost_usd * (1 - abs(rank - ${share} * last_rank))) filter (where priced and abs(rank - ${share} * last_rank) < 1), 12)`;

async function unitCostOf(db: Queryable, selection: Selection, field: Field): Promise<UnitCost> {
  // Two tenants' user 42 are two users.
  const groups = await prepareGroups(
    db,
    having(selection, field),
    ["tenant_id", field],
    ["cost_usd", "unpriced_calls"],
  );
  const { rows } = await db.query<Omit<UnitCost, "average_usd">>(
    `select count(*) filter (where priced) as count, count(*) filter (where not priced) as unpriced,
       coalesce(sum(cost_usd), 0) as total_cost_usd,
       ${percentileSql(0.5)} as median_usd, ${percentileSql(0.95)} as p95_usd
     from (
       select cost_usd, priced, row_number() over (partition by priced order by cost_usd) - 1 as rank,
         count(*) over (partition by priced) - 1 as last_rank
       from (select cost_usd, unpriced_calls < calls as priced from (${groups.sql}) as grouped) as units
     ) as ranked`,
    groups.parameters.values,
  );
  const { count = 0, unpriced = 0, total_cost_usd = 0n, median_usd = null, p95_usd = null } = rows[0] ?? {};
  return { count, unpriced, total_cost_usd, average_usd: averageOf(total_cost_usd, count), median_usd, p95_usd };
}

export async function unitCostsOf(db: Queryable, asked: Selection, sessions: number): Promise<UnitCosts> {
  const { selection, archivedBefore } = await retained(db, asked);
  const groupBy = ["tenant_id", "session_id"] as const;
  return {
    session: await unitCostOf(db, selection, UNIT_FIELDS.session),
    user: await unitCostOf(db, selection, UNIT_FIELDS.user),
    task: await unitCostOf(db, selection, UNIT_FIELDS.task),
    most_expensive_sessions: (await totalsBy(db, having(selection, "session_id"), { groupBy, limit: sessions })).rows,
    archived_before: archivedBefore,
  };
}

/** The hour from which a selection's tenant has about so many tasks, or null if its whole period has no more. */
async function startOfLatest(db: Queryable, selection: Selection, tasks: number): Promise<Date | null> {
  const parameters = new Parameters();
  const filters = selection.filters.filter(({ field }) => TASK_ROLLUP.dimensions.includes(field));
  const { rows } = await db.query<{ bucket: Date }>(
    `select bucket from ${TASK_ROLLUP.table}
     where ${whereSql({ ...selection, filters }, parameters, "rollup")} and task_id is not null
     order by bucket desc offset ${parameters.add(tasks, "bigint")} limit 1`,
    parameters.values,
  );
  return rows[0]?.bucket ?? null;
}

/** Telling tasks apart takes time for each, so `latestTasks` can keep that to about so many. */
export async function efficiencyOf(db: Queryable, asked: Selection, latestTasks?: number): Promise<Efficiency> {
  const { selection, archivedBefore } = await retained(db, asked);
  const tasksSince = latestTasks === undefined ? null : await startOfLatest(db, selection, latestTasks);
  const pricedTasks = having(having(tasksSince ? since(selection, tasksSince) : selection, "task_id"), "cost_source");
  const groups = await prepareGroups(db, pricedTasks, ["agent_name", "tenant_id", "task_id"], ["cost_usd"]);
  const perAgent = await db.query<{ agent: string | null; tasks: number; cost: Picodollars }>(
    `select g0 as agent, count(*) as tasks, sum(cost_usd) as cost from (${groups.sql}) as tasks group by g0`,
    groups.parameters.values,
  );
  const tasksOf = new Map(perAgent.rows.map((row) => [row.agent, row]));
  const agents = (await totalsBy(db, selection, { groupBy: ["agent_name"] })).rows.map((row) => {
    const { tasks = 0, cost = 0n } = tasksOf.get(row.agent_name ?? null) ?? {};
    return {
      agent_type: row.agent_name ?? null,
      agent_name: row.agent_name ?? null,
      ...row,
      tasks,
      cost_per_task_usd: averageOf(cost, tasks),
      cost_per_call_usd: averageOf(row.cost_usd ?? 0n, row.calls - row.unpriced_calls),
    };
  });
  return { agents, tasks_since: tasksSince, archived_before: archivedBefore };
}
