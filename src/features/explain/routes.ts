import type { Caller } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { offsetOf, paginationOf } from "../../query/listing.ts";
import {
  boundSchema,
  callFieldSchema,
  choiceSchema,
  pageShape,
  type SelectionQuery,
  selectionOf,
  selectionQuery,
} from "../../query/params.ts";
import { ORDERS, PAGE_GROUPS_MAX } from "../../query/totals.ts";
import { changesSchema, explanationSchema } from "./answers.ts";
import { CHANGE_SORTS, changesBy } from "./changes.ts";
import { explain } from "./explain.ts";
import { boundsOf, type Comparison, comparisonOf } from "./periods.ts";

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
    method: "GET",
    role: "read",
    path: "/api/v1/usage/changes",
    summary: "Totals calls by one field, beside the cost of an earlier period",
    query: selectionQuery({
      ...againstShape,
      group_by: callFieldSchema.default("model"),
      sort: choiceSchema(CHANGE_SORTS).default("size").describe("size is the change without its sign"),
      order: choiceSchema(ORDERS).optional(),
      ...pageShape(100, PAGE_GROUPS_MAX),
    }),
    response: changesSchema,
    handle: async ({ caller, query }) => {
      const comparison = askedComparison(caller, query);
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
];
