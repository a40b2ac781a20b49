import { z } from "zod";
import { canonicalProvider } from "../../model/providers.ts";
import { tenantScope } from "../../platform/access/caller.ts";
import { type Route, route } from "../../platform/http/route.ts";
import { textSchema } from "../../query/params.ts";
import { formatShape, REPORT, sendCsv } from "../../query/report-route.ts";
import { Turns } from "../../query/turns.ts";
import { addedChargesSchema, changedChargeSchema, checklistSchema, periodsSchema, statementSchema } from "./answers.ts";
import { acceptBillLines, bookDifference } from "./bills.ts";
import { checkSpread, givenAmountSchema, spreadShape } from "./charges/charge.ts";
import { idSchema, reasonBody, warningsAbout } from "./charges/routes.ts";
import { checklistOf } from "./checklist.ts";
import { closeMonth, reopenMonth } from "./close.ts";
import { type BooksDeps, withBooks } from "./deps.ts";
import { bookFieldSchema } from "./fields.ts";
import { lastDayOf, type Month, monthSchema } from "./month.ts";
import { statementCsv } from "./out/statement-csv.ts";
import type { Books } from "./statements/books.ts";
import { periodsOf } from "./statements/periods.ts";
import { statementOf } from "./statements/statement.ts";

const PATH = "/api/v1/periods/{month}";
const READS_AT_ONCE = 2;
const READS_WAITING_MAX = 100;

export const monthParams = z.object({ month: monthSchema });
const tenantShape = {
  tenant_id: textSchema.optional().describe("For a platform or auditor key; any other has one tenant"),
};

export const statementShape = {
  group_by: bookFieldSchema.default("tenant_id").describe("An owner field, provider, model or tag.<key>"),
  ...tenantShape,
  number: idSchema.optional().describe("One of the month's numbered statements, such as a superseded one"),
};

export const closeBody = z.strictObject({
  expected_total: givenAmountSchema.optional().describe("Refuses to close at any other total"),
  start_books: z.boolean().optional().describe("For the first close: leave all earlier months open for good"),
});

export const differenceBody = z.strictObject({
  provider: z.string().trim().min(1).max(100).overwrite(canonicalProvider),
  spread: z.enum(["cost", "tokens", "none"]).default("cost").describe("Over the provider's calls"),
  partial_bill: z.boolean().optional().describe("Book it although the bill lacks some days that have calls"),
});

export const acceptBody = z
  .strictObject({
    ids: z.array(z.string().max(64)).min(1).max(10_000).optional().describe("From the checklist; by default all"),
    ...spreadShape,
  })
  .superRefine(checkSpread);

export function periodRoutes(deps: BooksDeps): Route[] {
  const reads = new Turns(READS_AT_ONCE, READS_WAITING_MAX);
  // Writes wait for each other's locks, and must not fill the pool while they do.
  const writes = new Turns(1, READS_WAITING_MAX);
  const read = <Result>(work: (books: Books) => Promise<Result>): Promise<Result> =>
    reads.take(() => withBooks(deps, work));
  const numbered = (month: Month, number: number) =>
    withBooks(deps, (books) => statementOf(books, { month, number, groupBy: "tenant_id", tenantId: null }));
  return [
    route({
      method: "GET",
      path: "/api/v1/periods",
      summary: "The months of the books, with their numbered statements",
      role: "read",
      query: z.strictObject(tenantShape),
      response: periodsSchema,
      handle: ({ caller, query }) => read((books) => periodsOf(books, tenantScope(caller, query.tenant_id))),
    }),
    route({
      method: "GET",
      path: `${PATH}/statement`,
      summary: "A month's usage, charges and adjustments by owner",
      role: "read",
      params: monthParams,
      query: z.strictObject({ ...statementShape, ...formatShape }),
      produces: REPORT.produces,
      response: statementSchema,
      async handle({ caller, params: { month }, query: { group_by: groupBy, tenant_id, number, format }, reply }) {
        const tenantId = tenantScope(caller, tenant_id);
        const statement = await read((books) => statementOf(books, { month, groupBy, tenantId, number }));
        return format === "json" ? statement : sendCsv(reply, `statement-${month}`, { body: statementCsv(statement) });
      },
    }),
    route({
      method: "GET",
      path: `${PATH}/checklist`,
      summary: "What to look at before closing a month",
      role: "platform",
      params: monthParams,
      response: checklistSchema,
      handle: ({ params }) => read((books) => checklistOf(books, params.month)),
    }),
    route({
      method: "POST",
      path: `${PATH}/difference`,
      summary: "Book what a provider's bill differs by as a charge",
      role: "platform",
      takesIdempotencyKey: true,
      params: monthParams,
      body: differenceBody,
      status: 201,
      response: changedChargeSchema,
      async handle({ caller, params, body }) {
        const charge = await writes.take(() => bookDifference(deps, params.month, body, caller.name));
        return { ...charge, warnings: await warningsAbout(deps, charge) };
      },
    }),
    route({
      method: "POST",
      path: `${PATH}/bill-lines`,
      summary: "Accept the purchases, credits and taxes on a month's bills as charges",
      role: "platform",
      takesIdempotencyKey: true,
      params: monthParams,
      body: acceptBody,
      status: 201,
      response: addedChargesSchema,
      async handle({ caller, params: { month }, body }) {
        const charges = await writes.take(() => acceptBillLines(deps, month, body, caller.name));
        return {
          charges,
          warnings: await warningsAbout(deps, { from: charges[0]?.from ?? `${month}-01`, until: lastDayOf(month) }),
        };
      },
    }),
    route({
      method: "POST",
      path: `${PATH}/close`,
      summary: "Close a month, which stores its numbered statement",
      role: "platform",
      takesIdempotencyKey: true,
      params: monthParams,
      body: closeBody,
      response: statementSchema,
      handle: async ({ caller, params: { month }, body }) =>
        numbered(month, await writes.take(() => closeMonth(deps, month, body, caller.name))),
    }),
    route({
      method: "POST",
      path: `${PATH}/reopen`,
      summary: "Reopen the last closed month, which supersedes its statement and keeps it",
      role: "platform",
      params: monthParams,
      body: reasonBody,
      response: statementSchema,
      handle: async ({ caller, params: { month }, body }) =>
        numbered(month, await writes.take(() => reopenMonth(deps, month, body.reason ?? null, caller.name))),
    }),
  ];
}
