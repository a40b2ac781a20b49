import { z } from "zod";
import { UserError } from "../../../platform/errors.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { fieldsOf } from "../../../platform/schemas.ts";
import { measuresSchema } from "../../../query/answers.ts";
import type { CallField } from "../../../query/fields.ts";
import { paginationOf } from "../../../query/listing.ts";
import { choiceSchema, pageShape, periodOf, selectionOf, selectionQuery, textSchema } from "../../../query/params.ts";
import { formatShape, REPORT, sendCsv } from "../../../query/report-route.ts";
import { narrowed } from "../../../query/selection.ts";
import { GROUP_SORTS, PAGE_GROUPS_MAX, totalsBy } from "../../../query/totals.ts";
import { analyticsPageShape, jobListSchema, requestListSchema, requestSchema, runListSchema } from "../answers.ts";
import type { Exporter } from "../exporter.ts";
import {
  exportRuns,
  findRequest,
  type ListedKind,
  listRuns,
  ofKind,
  RUN_SORTS,
  type RunKind,
  type RunPage,
} from "../runs.ts";

const BASE = "/api/v1/analytics/token-usage";
const PAGE = pageShape(100, 200);

/** A list of requests, jobs or both: one user's, if the path has an id. */
function runsRoute(db: Queryable, exporter: Exporter, path: string, kind: ListedKind, summary: string): Route {
  const ofUser = path.endsWith("{id}");
  const list = { job: jobListSchema, request: requestListSchema, run: runListSchema }[kind];
  return route({
    ...REPORT,
    path,
    summary,
    params: (ofUser ? z.strictObject({ id: textSchema }) : z.strictObject({})) as z.ZodType<{ id?: string }>,
    query: selectionQuery({ ...PAGE, sort: choiceSchema(RUN_SORTS).default("date"), ...formatShape }),
    response: ofUser ? (z.object({ user_id: z.string(), ...list.shape }) as typeof list) : list,
    handle: async ({ caller, params: { id }, query, reply }) => {
      const filters = id ? [{ field: "user_id", values: [id] } as const] : [];
      const selection = narrowed(selectionOf(caller, query), ...filters);
      if (query.format === "csv")
        return sendCsv(reply, `${kind}s`, await exportRuns(db, exporter, selection, kind, query.sort));
      const pageOf = ({ total, count, archivedBefore }: RunPage<ListedKind>) => ({
        user_id: id,
        period: periodOf(query),
        total,
        pagination: paginationOf(query, count),
        archived_before: archivedBefore,
      });
      if (kind === "run") {
        const page = await listRuns(db, selection, kind, query);
        return { ...pageOf(page), runs: page.runs };
      }
      if (kind === "job") {
        const page = await listRuns(db, selection, kind, query);
        return { ...pageOf(page), jobs: page.runs };
      }
      const page = await listRuns(db, selection, kind, query);
      return { ...pageOf(page), requests: page.runs };
    },
  });
}

interface TotalsRoute {
  readonly path: string;
  readonly summary: string;
  /** What the list is called in the answer. */
  readonly name: string;
  readonly groupBy: readonly CallField[];
  /** Without it the query may choose, and by default takes the calls of both requests and jobs. */
  readonly kind?: RunKind;
}

const TOTALS_ROUTES: readonly TotalsRoute[] = [
  {
    path: `${BASE}/users`,
    summary: "Totals each user's requests, dearest first",
    name: "users",
    groupBy: ["tenant_id", "user_id"],
    kind: "request",
  },
  {
    path: `${BASE}/background-jobs/users`,
    summary: "Totals each user's background jobs, dearest first",
    name: "users",
    groupBy: ["tenant_id", "user_id"],
    kind: "job",
  },
  {
    path: `${BASE}/aggregated/node-types`,
    summary: "Totals calls by graph node",
    name: "node_types",
    groupBy: ["node"],
  },
  {
    path: `${BASE}/aggregated/llm-types`,
    summary: "Totals calls by kind: completion, streaming, structured output or embedding",
    name: "llm_types",
    groupBy: ["call_kind"],
  },
];

const KIND_SHAPE = {
  kind: choiceSchema(["request", "job"])
    .optional()
    .describe("Only requests, or only background jobs; both unless given"),
};

function totalsRoute(db: Queryable, exporter: Exporter, { path, summary, name, groupBy, kind }: TotalsRoute): Route {
  const row = z.object({ ...fieldsOf(groupBy, z.string().nullable()), ...measuresSchema.shape });
  return route({
    ...REPORT,
    path,
    summary,
    query: selectionQuery({
      ...(kind ? PAGE : pageShape(PAGE_GROUPS_MAX, PAGE_GROUPS_MAX)),
      ...((kind ? {} : KIND_SHAPE) as typeof KIND_SHAPE),
      sort: choiceSchema(GROUP_SORTS).default("cost"),
      ...formatShape,
    }),
    response: z.object({ ...analyticsPageShape, [name]: z.array(row) }),
    handle: async ({ caller, query, reply }) => {
      const { page, limit, sort } = query;
      const chosen = kind ?? query.kind;
      const selection = chosen ? ofKind(selectionOf(caller, query), chosen) : selectionOf(caller, query);
      if (query.format === "csv") return sendCsv(reply, name, await exporter.totals(selection, { groupBy, sort }));
      const totals = await totalsBy(db, selection, { groupBy, sort, limit, offset: (page - 1) * limit });
      return {
        period: periodOf(query),
        total: totals.total,
        pagination: { page, limit, total: totals.groups },
        archived_before: totals.archivedBefore,
        [name]: totals.rows,
      };
    },
  });
}

export const analyticsRoutes = (db: Queryable, exporter: Exporter): Route[] => [
  runsRoute(db, exporter, `${BASE}/users/{id}`, "request", "Lists one user's requests, each by graph node"),
  runsRoute(db, exporter, `${BASE}/requests`, "request", "Lists requests, each by graph node"),
  runsRoute(db, exporter, `${BASE}/background-jobs/users/{id}`, "job", "Lists one user's jobs, each by call kind"),
  runsRoute(db, exporter, `${BASE}/background-jobs`, "job", "Lists background jobs, each by call kind"),
  runsRoute(db, exporter, `${BASE}/runs`, "run", "Lists requests and background jobs together"),
  ...TOTALS_ROUTES.map((definition) => totalsRoute(db, exporter, definition)),
  route({
    method: "GET",
    role: "read",
    path: `${BASE}/requests/{id}`,
    summary: "Totals one request, by graph node",
    params: z.strictObject({ id: textSchema }),
    query: selectionQuery({}),
    response: requestSchema,
    handle: async ({ caller, params, query }) => {
      const request = await findRequest(db, selectionOf(caller, query), params.id);
      if (!request) throw new UserError("not_found", "There is no request with this id.", 404);
      return request;
    },
  }),
];
