import { type Route, type RouteAnswer, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { TIME_FIELDS } from "../../../query/fields.ts";
import { offsetOf, paginationOf } from "../../../query/listing.ts";
import {
  choiceSchema,
  groupByAmong,
  pageShape,
  periodOf,
  queryAmong,
  rangeShape,
  selectionOf,
} from "../../../query/params.ts";
import { formatShape, REPORT, sendCsv, sendRows } from "../../../query/report-route.ts";
import { ORDERS, PAGE_GROUPS_MAX } from "../../../query/totals.ts";
import type { Exporter } from "../exporter.ts";
import { monthSchema } from "../statement.ts";
import { customerBreakdownSchema, customerLineSchema, customerStatementSchema } from "./answers.ts";
import { CUSTOMER_SORTS, chargesBy, customerStatementOf, exportCharges } from "./charges.ts";
import { CUSTOMER_FIELDS } from "./fields.ts";

const GROUPS = ["tenant_id", ...CUSTOMER_FIELDS] as const;
const STATEMENT_COLUMNS = ["tenant_id", "month", "group_by", ...Object.keys(customerLineSchema.shape)];

const customerRoutes = (db: Queryable, exporter: Exporter): Route[] => [
  route({
    ...REPORT,
    path: "/api/v1/usage/breakdown",
    summary: "Totals a customer's usage and charges",
    query: queryAmong(CUSTOMER_FIELDS, {
      ...rangeShape,
      group_by: groupByAmong([...GROUPS, ...TIME_FIELDS]).default([]),
      sort: choiceSchema(CUSTOMER_SORTS)
        .optional()
        .describe("Unless given, by time if grouped by it, and then by charge"),
      order: choiceSchema(ORDERS).optional(),
      ...pageShape(PAGE_GROUPS_MAX, PAGE_GROUPS_MAX),
      ...formatShape,
    }),
    response: customerBreakdownSchema,
    async handle({ caller, query, reply }) {
      const selection = selectionOf(caller, query);
      const grouping = { groupBy: query.group_by, sort: query.sort, order: query.order };
      if (query.format === "csv")
        return sendCsv(reply, "breakdown", await exportCharges(db, exporter, selection, grouping));
      const page = await chargesBy(db, selection, { ...grouping, limit: query.limit, offset: offsetOf(query) });
      return {
        tenant_id: selection.tenantId,
        period: periodOf(query),
        time_zone: selection.timeZone,
        group_by: query.group_by,
        rows: page.rows,
        total: page.total,
        pagination: paginationOf(query, page.groups),
        archived_before: page.archivedBefore,
      };
    },
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/statement",
    summary: "Gives a customer's charges for a month",
    query: queryAmong(CUSTOMER_FIELDS, {
      month: monthSchema.optional().describe("As 2026-03; the current month unless given"),
      group_by: choiceSchema(GROUPS).default("project_id"),
      ...formatShape,
    }),
    response: customerStatementSchema,
    async handle({ caller, query, reply }) {
      const statement = await customerStatementOf(db, selectionOf(caller, query), query.group_by, query.month);
      if (query.format === "json") return statement;
      const { tenant_id, month, group_by, lines, archived_before } = statement;
      const rows = lines.map((line) => ({ tenant_id, month, group_by, ...line }));
      return sendRows(reply, `statement-${month}`, STATEMENT_COLUMNS, rows, archived_before);
    },
  }),
];

/** Gives the statement and the breakdown among `routes` their answers for the customer role. */
export function withCustomerAnswers(db: Queryable, exporter: Exporter, routes: readonly Route[]): Route[] {
  const answers = new Map<string, RouteAnswer>(customerRoutes(db, exporter).map((one) => [one.path, one]));
  return routes.map((one) => (one.method === "GET" ? { ...one, forCustomer: answers.get(one.path) } : one));
}
