import { z } from "zod";
import { tenantScope } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import {
  choiceSchema,
  groupBySchema,
  pageShape,
  periodOf,
  selectionOf,
  selectionQuery,
  textSchema,
} from "../../../query/params.ts";
import { formatShape, REPORT, sendCsv, sendRows } from "../../../query/report-route.ts";
import { GROUP_SORTS, ORDERS, PAGE_GROUPS_MAX, totalsBy } from "../../../query/totals.ts";
import { breakdownSchema, eventListSchema, eventSchema, summarySchema } from "../answers.ts";
import { EVENT_SORTS, findEvent, listEvents } from "../events.ts";
import type { Exporter } from "../exporter.ts";
import { summarise } from "../summary.ts";

const SORTS_BY_FIELD: Readonly<Record<string, string>> = {
  created_at: "date",
  total_tokens: "tokens",
  cost_usd: "cost",
};

/** A sort may also be named after the field that it orders. */
const sortSchema = <const Sorts extends readonly [string, ...string[]]>(sorts: Sorts) =>
  z.preprocess(
    (name) => (Object.hasOwn(SORTS_BY_FIELD, String(name)) ? SORTS_BY_FIELD[String(name)] : name),
    choiceSchema(sorts),
  );

export const breakdownQuery = selectionQuery({
  group_by: groupBySchema.default([]),
  sort: sortSchema(GROUP_SORTS).optional().describe("Unless given, by time if grouped by it, and then by cost"),
  order: choiceSchema(ORDERS).optional(),
  ...pageShape(PAGE_GROUPS_MAX, PAGE_GROUPS_MAX),
  ...formatShape,
});

export const usageRoutes = (db: Queryable, exporter: Exporter): Route[] => [
  route({
    ...REPORT,
    path: "/api/v1/usage/events",
    summary: "Lists billed calls, newest first",
    query: selectionQuery({
      ...pageShape(50, 100),
      cursor: z.string().max(4096).optional().describe("The next_cursor of the page before, in place of page"),
      sort: sortSchema(EVENT_SORTS).default("date"),
      order: choiceSchema(ORDERS).default("desc"),
      ...formatShape,
    }),
    response: eventListSchema,
    handle: async ({ caller, query, reply }) => {
      const selection = selectionOf(caller, query);
      if (query.format === "csv") return sendCsv(reply, "events", await exporter.events(selection, query));
      return listEvents(db, selection, query);
    },
  }),
  route({
    method: "GET",
    role: "read",
    path: "/api/v1/usage/events/{id}",
    summary: "Gives one billed call",
    params: z.strictObject({ id: z.string() }),
    query: z.strictObject({ tenant_id: textSchema.optional() }),
    response: eventSchema,
    handle: ({ caller, params, query }) => findEvent(db, tenantScope(caller, query.tenant_id), params.id),
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/summary",
    summary: "Totals tokens and cost, by day and by operation",
    query: selectionQuery({
      // Taken and not used, so that the query of a page of events can be sent here as it is.
      ...pageShape(50, 100),
      ...formatShape,
    }),
    response: summarySchema,
    handle: async ({ caller, query, reply }) => {
      const summary = await summarise(db, selectionOf(caller, query));
      if (query.format === "json") return { period: periodOf(query), ...summary };
      return sendRows(reply, "summary", ["date", "tokens", "cost_usd"], summary.by_day, summary.archived_before);
    },
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/breakdown",
    summary: "Totals calls by any fields, tags and periods",
    query: breakdownQuery,
    response: breakdownSchema,
    handle: async ({ caller, query, reply }) => {
      const selection = selectionOf(caller, query);
      const { group_by, sort, order, page, limit } = query;
      const grouping = { groupBy: group_by, sort, order };
      if (query.format === "csv") return sendCsv(reply, "breakdown", await exporter.totals(selection, grouping));
      const totals = await totalsBy(db, selection, { ...grouping, limit, offset: (page - 1) * limit });
      return {
        tenant_id: selection.tenantId,
        period: periodOf(query),
        time_zone: selection.timeZone,
        group_by,
        rows: totals.rows,
        total: totals.total,
        pagination: { page, limit, total: totals.groups },
        archived_before: totals.archivedBefore,
      };
    },
  }),
];
