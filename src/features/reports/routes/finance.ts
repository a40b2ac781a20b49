import { type Route, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import {
  callFieldSchema,
  countSchema,
  filterQuery,
  periodOf,
  selectionOf,
  selectionQuery,
} from "../../../query/params.ts";
import { formatShape, REPORT, sendCsv, sendRows } from "../../../query/report-route.ts";
import { dataHealthSchema, statementSchema, unitCostSchema, unitCostsSchema } from "../answers.ts";
import { dataHealthOf } from "../data-health.ts";
import type { Exporter } from "../exporter.ts";
import { exportFocus, FOCUS_VERSION } from "../focus.ts";
import { monthSchema, STATEMENT_COLUMNS, statementOf, statementRows } from "../statement.ts";
import { UNITS, unitCostsOf } from "../unit-costs.ts";
import { withUnknownAmounts } from "../unknown-amounts.ts";

const FINDING_KINDS = ["unpriced_models", "missing_usage", "unattributed"] as const;
const FINDING_COLUMNS = [
  "finding",
  "service",
  "provider",
  "model",
  "call_kind",
  "field",
  "calls",
  "tokens",
  "cost_usd",
  "fix",
];

export const statementQuery = filterQuery({
  month: monthSchema.optional().describe("As 2026-03; the current month unless given"),
  group_by: callFieldSchema.default("project_id").describe("Any filter's name, or tag.<key>"),
  ...formatShape,
});

export const financeRoutes = (db: Queryable, exporter: Exporter): Route[] => [
  route({
    ...REPORT,
    path: "/api/v1/usage/unit-costs",
    summary: "Gives the average, median and 95th percentile cost of a session, a user and a task",
    query: selectionQuery({
      limit: countSchema(1, 100).default(10).describe("How many of the most expensive sessions"),
      ...formatShape,
    }),
    response: unitCostsSchema,
    handle: async ({ caller, query, reply }) => {
      const costs = await unitCostsOf(db, selectionOf(caller, query), query.limit);
      if (query.format === "json") return { period: periodOf(query), ...costs };
      const rows = UNITS.map((unit) => ({ unit, ...costs[unit] }));
      return sendRows(reply, "unit-costs", ["unit", ...Object.keys(unitCostSchema.shape)], rows, costs.archived_before);
    },
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/statement",
    summary: "Gives a month's chargeback statement by any field, with an unattributed line",
    query: statementQuery,
    response: statementSchema,
    handle: async ({ caller, query, reply }) => {
      const statement = await statementOf(db, selectionOf(caller, query), query.group_by, query.month);
      if (query.format === "json") return statement;
      return sendRows(reply, `statement-${statement.month}`, STATEMENT_COLUMNS, statementRows(statement));
    },
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/focus",
    summary: `Exports daily charges as FOCUS ${FOCUS_VERSION}`,
    produces: ["text/csv"],
    query: selectionQuery({}),
    handle: async ({ caller, query, reply }) => {
      const file = await exportFocus(db, exporter, selectionOf(caller, query));
      reply.headers({
        "spanledger-unpriced-calls": file.unpricedCalls,
        "spanledger-left-out-calls": file.leftOutCalls,
      });
      return sendCsv(reply, "focus", file);
    },
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/data-health",
    summary: "Lists unpriced models, missing usage and unattributed spend, each with its fix",
    query: selectionQuery(formatShape),
    response: dataHealthSchema,
    handle: async ({ caller, query, reply }) => {
      const health = await dataHealthOf(db, selectionOf(caller, query));
      if (query.format === "json") return { period: periodOf(query), ...health };
      const findings = { ...health, unattributed: health.unattributed.map(withUnknownAmounts) };
      const rows = FINDING_KINDS.flatMap((finding) => findings[finding].map((row) => ({ finding, ...row })));
      return sendRows(reply, "data-health", FINDING_COLUMNS, rows, health.archived_before);
    },
  }),
];
