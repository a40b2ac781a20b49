import type { Caller } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { offsetOf, paginationOf } from "../../query/listing.ts";
import {
  boundSchema,
  callFieldSchema,
  choiceSchema,
  countSchema,
  pageShape,
  type SelectionQuery,
  selectionOf,
  selectionQuery,
} from "../../query/params.ts";
import { formatShape, REPORT, sendRows } from "../../query/report-route.ts";
import { ORDERS, PAGE_GROUPS_MAX } from "../../query/totals.ts";
import { changesSchema, explanationSchema, stackSchema } from "./answers.ts";
import { CHANGE_SORTS, changesBy } from "./changes.ts";
import { explain } from "./explain.ts";
import { boundsOf, type Comparison, comparisonOf } from "./periods.ts";
import { stackOf } from "./stack.ts";

const CSV_ROWS_MAX = 100_000;
const CSV_COLUMNS = ["against_calls", "calls", "against_cost_usd", "cost_usd", "change_usd", "unpriced_calls"];

const againstShape = {
  against_from: boundSchema.describe("The start of the earlier period; by default it is as long, and just before"),
  against_to: boundSchema.describe("The end of the earlier period; inclusive"),
};

export const explainQuery = selectionQuery(againstShape);

type ComparisonQuery = SelectionQuery & { against_from?: string | undefined; against_to?: string | undefined };

export function askedComparison(caller: Caller, query: ComparisonQuery): Comparison {
  const { against_from: from, against_to: to, time_zone } = query;
  const { start } = selectionOf(caller, { time_zone, from }).range;
  const { end } = selectionOf(caller, { time_zone, to }).range;
  if (start && end && start >= end) {
    throw new UserError("invalid_input", `Invalid query: against_from (${from}) is after against_to (${to}).`);
  }
  return comparisonOf(selectionOf(caller, query), { start, end }, new Date());
}

export const explainRoutes = (db: Queryable): Route[] => [
  route({
    method: "GET",
    role: "read",
    path: "/api/v1/usage/explain",
    summary: "Explains why spend changed between two periods: by which effects, whose calls, and since when",
    query: explainQuery,
    response: explanationSchema,
    handle: ({ caller, query }) => explain(db, askedComparison(caller, query)),
  }),
  route({
    ...REPORT,
    path: "/api/v1/usage/changes",
    summary: "Totals calls by one field, beside the cost of an earlier period",
    query: selectionQuery({
      ...againstShape,
      group_by: callFieldSchema.default("model"),
      sort: choiceSchema(CHANGE_SORTS).default("size").describe("size is the change without its sign"),
      order: choiceSchema(ORDERS).optional(),
      ...pageShape(100, PAGE_GROUPS_MAX),
      ...formatShape,
    }),
    response: changesSchema,
    handle: async ({ caller, query, reply }) => {
      const comparison = askedComparison(caller, query);
      if (query.format === "csv") {
        const { rows, groups } = await changesBy(db, comparison, query.group_by, { ...query, limit: CSV_ROWS_MAX });
        if (groups > rows.length) {
          const message = `This comparison has over ${CSV_ROWS_MAX} groups. Narrow it, or export each period's breakdown.`;
          throw new UserError("too_many_groups", message);
        }
        const named = rows.map((row) => ({ ...row, [query.group_by]: row.value }));
        return sendRows(reply, "changes", [query.group_by, ...CSV_COLUMNS], named);
      }
      const { groups, ...changes } = await changesBy(db, comparison, query.group_by, {
        ...query,
        offset: offsetOf(query),
      });
      return {
        period: boundsOf(comparison.after, query.time_zone),
        against: boundsOf(comparison.before, query.time_zone),
        period_ended: comparison.after.end <= new Date(),
        group_by: query.group_by,
        ...changes,
        pagination: paginationOf(query, groups),
      };
    },
  }),
  route({
    method: "GET",
    role: "read",
    path: "/api/v1/usage/stacked",
    summary: "Gives cost over time for the dearest values of one field, and for all the others together",
    query: selectionQuery({ group_by: callFieldSchema.default("model"), limit: countSchema(1, 20).default(5) }),
    response: stackSchema,
    handle: ({ caller, query }) => stackOf(db, selectionOf(caller, query), query.group_by, query.limit, new Date()),
  }),
];
