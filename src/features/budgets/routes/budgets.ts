import { z } from "zod";
import type { Ledger } from "../../../ledger/ledger.ts";
import { type Caller, tenantScope } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Database, Queryable } from "../../../platform/postgres/database.ts";
import type { Answer } from "../../../platform/schemas.ts";
import { idParams, listShape, offsetOf, type Page, paginationOf, projectParams } from "../../../query/listing.ts";
import type { ChannelConfig } from "../../alerts/index.ts";
import { currentAccounts } from "../accounts.ts";
import { budgetAnswer, budgetListAnswer, memberListAnswer, periodListAnswer } from "../answers.ts";
import { BUDGETS, budgetSchema } from "../budget.ts";
import { textSchema, withAgentType } from "../scope.ts";
import { type BudgetFilter, type BudgetStatus, budgetMembers, budgetPeriods, budgetStatuses } from "../status.ts";
import { countRules, createRule, deleteRule, findRule, noSuchRule, updateRule } from "../store.ts";
import { changeSchema } from "./change-schema.ts";
import { expectedOf, tagged, versionShape } from "./versions.ts";

const pageQuery = z.strictObject({ page: listShape.page, limit: listShape.limit });

export interface ListQuery extends Page {
  readonly tenant_id?: string;
  readonly project_id?: string;
}

export const filterOf = (caller: Caller, query: ListQuery): BudgetFilter => ({
  tenantId: tenantScope(caller, query.tenant_id),
  shared: caller.tenantId === null,
  projectId: query.project_id,
  limit: query.limit,
  offset: offsetOf(query),
});

/** Every read holds each call that was acknowledged before it, however far the fold has got. */
export function budgetRoutes(
  db: Database,
  reads: Queryable,
  ledger: Ledger,
  channels: readonly ChannelConfig[],
): Route[] {
  async function list(caller: Caller, query: ListQuery): Promise<Answer<typeof budgetListAnswer>> {
    const filter = filterOf(caller, query);
    const accounts = await currentAccounts(reads, ledger);
    const [budgets, total] = await Promise.all([
      budgetStatuses(reads, filter, accounts),
      countRules(reads, BUDGETS, filter),
    ]);
    return { budgets, pagination: paginationOf(query, total) };
  }

  async function statusOf(id: string): Promise<BudgetStatus> {
    const [status] = await budgetStatuses(reads, { id }, await currentAccounts(reads, ledger));
    if (!status) throw noSuchRule(BUDGETS);
    return status;
  }

  async function standings(read: typeof budgetMembers, caller: Caller, budgetId: string, page: Page) {
    const { id } = await findRule(reads, BUDGETS, budgetId, caller);
    return read(reads, id, page.limit, offsetOf(page), await currentAccounts(reads, ledger));
  }

  return [
    route({
      method: "GET",
      path: "/costs/budgets",
      summary: "List budgets, each with its spend, remainder and percentage",
      role: "read",
      query: z.strictObject({ ...listShape, project_id: textSchema.optional() }),
      response: budgetListAnswer,
      handle: ({ query, caller }) => list(caller, query),
    }),
    route({
      method: "GET",
      path: "/costs/budgets/{project_id}",
      summary: "List a project's budgets, each with its spend, remainder and percentage",
      role: "read",
      params: projectParams,
      query: z.strictObject(listShape),
      response: budgetListAnswer,
      handle: ({ params, query, caller }) => list(caller, { ...query, ...params }),
    }),
    route({
      method: "POST",
      path: "/costs/budgets",
      summary: "Make a budget; it counts the spend that there is already",
      role: "admin",
      status: 201,
      body: withAgentType(budgetSchema),
      response: budgetAnswer,
      async handle({ body, caller, reply }) {
        // With all the spend so far folded, a budget that starts past several thresholds alerts once.
        await ledger.catchUp();
        return tagged(reply, await statusOf(await createRule(db, BUDGETS, body, caller, channels)));
      },
    }),
    route({
      method: "PUT",
      path: "/costs/budgets/{id}",
      summary: "Change the given fields of a budget",
      role: "admin",
      params: idParams,
      body: withAgentType(changeSchema(budgetSchema.partial().extend(versionShape), budgetAnswer)),
      response: budgetAnswer,
      async handle({ params, body: { version, ...changes }, caller, request, reply }) {
        await ledger.catchUp();
        await updateRule(db, BUDGETS, params.id, changes, caller, expectedOf(request, version), channels);
        return tagged(reply, await statusOf(params.id));
      },
    }),
    route({
      method: "DELETE",
      path: "/costs/budgets/{id}",
      summary: "Delete a budget, and resolve its alerts",
      role: "admin",
      status: 204,
      params: idParams,
      handle: ({ params, caller, request }) => deleteRule(db, BUDGETS, params.id, caller, expectedOf(request)),
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/{id}",
      summary: "Get one budget with its figures",
      role: "read",
      params: idParams,
      response: budgetAnswer,
      handle: async ({ params, caller, reply }) =>
        tagged(reply, await statusOf((await findRule(reads, BUDGETS, params.id, caller)).id)),
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/{id}/members",
      summary: "List the members of a budget with each, fullest first",
      role: "read",
      params: idParams,
      query: pageQuery,
      response: memberListAnswer,
      handle: async ({ params, query, caller }) => ({
        members: await standings(budgetMembers, caller, params.id, query),
      }),
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/{id}/periods",
      summary: "List a budget's periods that have spend, newest first",
      role: "read",
      params: idParams,
      query: pageQuery,
      response: periodListAnswer,
      handle: async ({ params, query, caller }) => ({
        periods: await standings(budgetPeriods, caller, params.id, query),
      }),
    }),
  ];
}
