import { z } from "zod";
import type { Ledger } from "../../../ledger/ledger.ts";
import type { Caller } from "../../../platform/access/caller.ts";
import { PERIODS } from "../../../platform/calendar.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import type { GroupField } from "../../../query/fields.ts";
import { MEASURES } from "../../../query/measures.ts";
import {
  choiceSchema,
  countSchema,
  filterQuery,
  periodOf,
  type SelectionQuery,
  selectionOf,
  selectionQuery,
  textSchema,
} from "../../../query/params.ts";
import { formatShape, REPORT, sendCsv, sendRows } from "../../../query/report-route.ts";
import { narrowed, type Selection } from "../../../query/selection.ts";
import { totalsBy } from "../../../query/totals.ts";
import { budgetStatuses, currentAccounts } from "../../budgets/index.ts";
import {
  agentEfficiencySchema,
  comparisonSchema,
  efficiencySchema,
  forecastDaySchema,
  forecastSchema,
  projectBreakdownSchema,
  trendDaySchema,
  trendSchema,
} from "../answers.ts";
import { comparePeriods } from "../comparison.ts";
import type { Exporter } from "../exporter.ts";
import { runOutsOf } from "../run-out.ts";
import { forecastOf, trendOf } from "../trend.ts";
import { efficiencyOf } from "../unit-costs.ts";
import { withUnknownAmounts } from "../unknown-amounts.ts";

const BUDGETS_MAX = 100;

interface Books {
  readonly db: Queryable;
  readonly ledger: Ledger;
}

/** Each of these reports is served twice: for one project under /costs, and for any filter under /api/v1/usage. */
interface Place {
  readonly path: string;
  readonly params: z.ZodType<{ project_id?: string }>;
  /** What the answer has besides the report. */
  readonly shape: { readonly project_id?: z.ZodString };
  readonly subject: string;
}

const ofProject = (name: string): Place => ({
  path: `/costs/${name}/{project_id}`,
  params: z.strictObject({ project_id: textSchema }),
  shape: { project_id: z.string() },
  subject: "a project",
});

const ofAnyCalls = (name: string): Place => ({
  path: `/api/v1/usage/${name}`,
  params: z.strictObject({}),
  shape: {},
  subject: "any calls",
});

/** A report's schema with what its place adds. The handler takes that from the path, so its type is the report's. */
const placed = <Report extends z.ZodObject>(report: Report, shape: Place["shape"]): z.ZodType<z.output<Report>> =>
  z.object({ ...shape, ...report.shape }) as z.ZodType as z.ZodType<z.output<Report>>;

function selected(caller: Caller, { project_id }: { project_id?: string }, query: SelectionQuery): Selection {
  const selection = selectionOf(caller, query);
  return project_id ? narrowed(selection, { field: "project_id", values: [project_id] }) : selection;
}

const comparisonRoute = ({ db }: Books, { path, params, shape, subject }: Place): Route =>
  route({
    ...REPORT,
    path,
    params,
    summary: `Compares this day, week or month with the one before, for ${subject}`,
    query: filterQuery({ period: choiceSchema(PERIODS).default("month"), ...formatShape }),
    response: placed(comparisonSchema, shape),
    handle: async ({ caller, params, query, reply }) => {
      const comparison = await comparePeriods(db, selected(caller, params, query), query.period);
      if (query.format === "json") return { ...params, ...comparison };
      return sendRows(reply, "comparison", ["from", "to", ...MEASURES], [comparison.previous, comparison.current]);
    },
  });

const trendRoute = ({ db }: Books, { path, params, shape, subject }: Place): Route =>
  route({
    ...REPORT,
    path,
    params,
    summary: `Gives the cost of each of the last days, with anomalies marked, for ${subject}`,
    query: filterQuery({ days: countSchema(1, 365).default(30), ...formatShape }),
    response: placed(trendSchema, shape),
    handle: async ({ caller, params, query, reply }) => {
      const trend = await trendOf(db, selected(caller, params, query), query.days);
      if (query.format === "json") return { ...params, ...trend };
      return sendRows(
        reply,
        "trend",
        Object.keys(trendDaySchema.shape),
        trend.days.map(withUnknownAmounts),
        trend.archived_before,
      );
    },
  });

const forecastRoute = ({ db, ledger }: Books, { path, params, shape, subject }: Place): Route =>
  route({
    ...REPORT,
    path,
    params,
    summary: `Forecasts daily cost, and the date that each budget runs out, for ${subject}`,
    query: filterQuery({ days_ahead: countSchema(1, 30).default(7), ...formatShape }),
    response: placed(forecastSchema, shape),
    handle: async ({ caller, params, query, reply }) => {
      const selection = selected(caller, params, query);
      const answer = await forecastOf(db, selection, query.days_ahead);
      if (query.format === "csv")
        return sendRows(reply, "forecast", Object.keys(forecastDaySchema.shape), answer.forecast);
      const accounts = await currentAccounts(db, ledger);
      const projectId = params.project_id ?? (query.project_id?.length === 1 ? query.project_id[0] : undefined);
      const budgets = await budgetStatuses(
        db,
        {
          tenantId: selection.tenantId,
          shared: caller.tenantId === null,
          ...(projectId && { projectId }),
          activeOnly: true,
          limit: BUDGETS_MAX,
        },
        accounts,
      );
      return { ...params, ...answer, budgets: await runOutsOf(db, budgets) };
    },
  });

const efficiencyRoute = ({ db }: Books, { path, params, shape, subject }: Place): Route =>
  route({
    ...REPORT,
    path,
    params,
    summary: `Gives cost per task, success rate and cache use by agent type, for ${subject}`,
    query: selectionQuery({
      latest_tasks: countSchema(1, 1_000_000)
        .optional()
        .describe("Counts only about so many of the latest tasks, which is quicker"),
      ...formatShape,
    }),
    response: placed(efficiencySchema, shape),
    handle: async ({ caller, params, query, reply }) => {
      const answer = await efficiencyOf(db, selected(caller, params, query), query.latest_tasks);
      if (query.format === "json") return { ...params, period: periodOf(query), ...answer };
      const columns = Object.keys(agentEfficiencySchema.shape).filter((column) => column !== "agent_name");
      return sendRows(reply, "efficiency", columns, answer.agents, answer.archived_before);
    },
  });

const breakdownRoute = ({ db }: Books, exporter: Exporter): Route =>
  route({
    ...REPORT,
    path: "/costs/breakdown/{project_id}",
    params: z.strictObject({ project_id: textSchema }),
    summary: "Totals a project's calls by model, agent type or day",
    query: selectionQuery({ group_by: choiceSchema(["model", "agent_type", "day"]).default("model"), ...formatShape }),
    response: projectBreakdownSchema,
    handle: async ({ caller, params, query, reply }) => {
      const selection = selected(caller, params, query);
      const field: GroupField = query.group_by === "agent_type" ? "agent_name" : query.group_by;
      const grouping = { groupBy: [field] };
      if (query.format === "csv") return sendCsv(reply, "breakdown", await exporter.totals(selection, grouping));
      const { rows, total, archivedBefore } = await totalsBy(db, selection, grouping);
      return {
        ...params,
        period: periodOf(query),
        group_by: query.group_by,
        rows: rows.map((row) => ({ [query.group_by]: row[field], ...row })),
        total,
        archived_before: archivedBefore,
      };
    },
  });

export const insightRoutes = (books: Books, exporter: Exporter): Route[] => [
  comparisonRoute(books, ofAnyCalls("comparison")),
  trendRoute(books, ofAnyCalls("trends")),
  forecastRoute(books, ofAnyCalls("forecast")),
  efficiencyRoute(books, ofAnyCalls("efficiency")),
  comparisonRoute(books, ofProject("summary")),
  breakdownRoute(books, exporter),
  trendRoute(books, ofProject("trends")),
  forecastRoute(books, ofProject("forecast")),
  efficiencyRoute(books, ofProject("efficiency")),
];
