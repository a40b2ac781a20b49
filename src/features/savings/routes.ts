import { z } from "zod";
import { DEFAULT_TENANT, tenantScope } from "../../platform/access/caller.ts";
import { type Route, route } from "../../platform/http/route.ts";
import { readWhileWanted } from "../../platform/postgres/abandon.ts";
import { countSchema, periodOf, selectionOf, selectionQuery } from "../../query/params.ts";
import { formatShape, REPORT, sendRows } from "../../query/report-route.ts";
import type { Turns } from "../../query/turns.ts";
import { ADVICE_MAX, advise } from "./advice/advise.ts";
import { adviceSchema, estimateSchema, savingsSchema, whatIfSchema } from "./answers.ts";
import { DAY_COLUMNS, savingsOf } from "./books.ts";
import type { EstimateDeps } from "./estimate.ts";
import { estimate, estimateBodySchema, estimateShape } from "./estimate.ts";
import { targetShape, whatIf } from "./what-if.ts";

export const adviceQuery = selectionQuery({
  limit: countSchema(1, ADVICE_MAX).default(20),
  sample: z.stringbool().default(true).describe("With false, every call of a busy period is read"),
});
export const whatIfQuery = selectionQuery(targetShape);

/** `turns` keeps reports that are slow from taking the connections that ingest needs. */
export const savingsRoutes = (deps: EstimateDeps, turns: Turns): Route[] => [
  route({
    method: "POST",
    path: "/api/v1/estimate",
    role: "ingest",
    summary: "Estimates what a call will cost, before it is made",
    body: estimateBodySchema,
    response: estimateSchema,
    // The tenant is the one that the call's span will be given.
    handle: ({ caller, body }) =>
      estimate(deps, body, caller.boundTenant ?? body.tenant_id ?? DEFAULT_TENANT, caller.tenantId === null),
  }),
  route({
    method: "GET",
    path: "/api/v1/estimate",
    role: "read",
    summary: "Estimates what a call would cost, for a key that may only read",
    query: z.strictObject(estimateShape((most) => countSchema(0, most))),
    response: estimateSchema,
    handle: ({ caller, query }) =>
      estimate(deps, query, tenantScope(caller, query.tenant_id) ?? DEFAULT_TENANT, caller.tenantId === null),
  }),
  route({
    method: "GET",
    path: "/api/v1/advice",
    role: "read",
    summary: "Finds ways to spend less, each with dollars a month and its working",
    query: adviceQuery,
    response: adviceSchema,
    handle: ({ caller, query }) =>
      turns.take(async () => advise(deps.db, await deps.prices.current(), selectionOf(caller, query), query)),
  }),
  route({
    method: "GET",
    path: "/api/v1/what-if",
    role: "read",
    summary: "Prices any slice of calls on another model",
    query: whatIfQuery,
    response: whatIfSchema,
    handle: async ({ caller, query }) => ({
      period: periodOf(query),
      ...(await turns.take(async () =>
        whatIf(deps.db, await deps.prices.current(), selectionOf(caller, query), query),
      )),
    }),
  }),
  route({
    ...REPORT,
    path: "/api/v1/savings",
    summary: "Totals what the cache, the cascade and compression saved, apart from spend",
    query: selectionQuery(formatShape),
    response: savingsSchema,
    handle: async ({ caller, query, reply }) => {
      const savings = await turns.take(() =>
        readWhileWanted(deps.db, (tx) => savingsOf(tx, selectionOf(caller, query))),
      );
      if (query.format === "json") return { period: periodOf(query), ...savings };
      return sendRows(reply, "savings", DAY_COLUMNS, savings.by_day, savings.archived_before);
    },
  }),
];
