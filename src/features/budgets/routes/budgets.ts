import { z } from "zod";
import type { Ledger } from "../../../ledger/ledger.ts";
import { type Caller, DEFAULT_TENANT, tenantScope } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Database, Queryable } from "../../../platform/postgres/database.ts";
import type { Answer } from "../../../platform/schemas.ts";
import { idParams, listShape, offsetOf, type Page, paginationOf, projectParams } from "../../../query/listing.ts";
import type { ChannelConfig } from "../../alerts/index.ts";
import { currentAccounts } from "../accounts.ts";
import { budgetAnswer, budgetListAnswer, memberListAnswer, periodListAnswer, platformRulesAnswer } from "../answers.ts";
import { BUDGETS, budgetSchema, memberLimitSchema } from "../budget.ts";
import { withEffects } from "../effects.ts";
import { budgetMembers, setMemberLimit } from "../members.ts";
import { platformRulesOver } from "../platform-rules.ts";
import { textSchema, withAgentType } from "../scope.ts";
import { type BudgetFilter, budgetPeriods, budgetStatuses, countPeriods } from "../status.ts";
import { countRules, createRule, deleteRule, findRule, noSuchRule, updateRule } from "../store.ts";
import { changeSchema } from "./change-schema.ts";
import { expectedOf, tagged, versionShape } from "./versions.ts";

const pageQuery = z.strictObject({ page: listShape.page, limit: listShape.limit });

const membersQuery = pageQuery.extend({
  search: textSchema.optional().describe("A part of the member's value, in any letter case"),
  with_own: z.stringbool().optional().describe("Also list the members that have a budget of their own"),
});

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
    return { budgets: await withEffects(reads, BUDGETS, budgets, caller), pagination: paginationOf(query, total) };
  }

  async function statusOf(id: string, caller: Caller): Promise<Answer<typeof budgetAnswer>> {
    const statuses = await budgetStatuses(reads, { id }, await currentAccounts(reads, ledger));
    const [status] = await withEffects(reads, BUDGETS, statuses, caller);
    if (!status) throw noSuchRule(BUDGETS);
    return status;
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
      takesIdempotencyKey: true,
      status: 201,
      body: withAgentType(budgetSchema),
      response: budgetAnswer,
      async handle({ body, caller, reply }) {
        // With all the spend so far folded, a budget that starts past several thresholds alerts once.
        await ledger.catchUp();
        return tagged(reply, await statusOf(await createRule(db, BUDGETS, body, caller, channels), caller));
      },
    }),
    route({
      method: "PUT",
      path: "/costs/budgets/{id}",
      summary: "Change the given fields of a budget",
      role: "admin",
      takesIdempotencyKey: true,
      params: idParams,
      body: withAgentType(changeSchema(budgetSchema.partial().extend(versionShape), budgetAnswer)),
      response: budgetAnswer,
      async handle({ params, body: { version, ...changes }, caller, request, reply }) {
        await ledger.catchUp();
        await updateRule(db, BUDGETS, params.id, changes, caller, expectedOf(request, version), channels);
        return tagged(reply, await statusOf(params.id, caller));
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
        tagged(reply, await statusOf((await findRule(reads, BUDGETS, params.id, caller)).id, caller)),
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/{id}/members",
      summary: "List the members of a budget with each, fullest first",
      role: "read",
      params: idParams,
      query: membersQuery,
      response: memberListAnswer,
      async handle({ params, query, caller }) {
        const { id } = await findRule(reads, BUDGETS, params.id, caller);
        const { members, total } = await budgetMembers(reads, id, query, await currentAccounts(reads, ledger));
        return { members, pagination: paginationOf(query, total) };
      },
    }),
    route({
      method: "POST",
      path: "/api/v1/budgets/{id}/members",
      summary: "Give one member a limit of its own, and keep the budget's other settings",
      role: "admin",
      params: idParams,
      body: memberLimitSchema,
      response: budgetAnswer,
      async handle({ params, body, caller }) {
        await ledger.catchUp();
        return statusOf(await setMemberLimit(db, params.id, body, caller), caller);
      },
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/platform",
      summary: "List the budgets and limits that name no tenant, and can deny or downgrade this tenant's calls",
      role: "read",
      query: z.strictObject({ tenant_id: listShape.tenant_id }),
      response: platformRulesAnswer,
      async handle({ query, caller }) {
        const tenantId = tenantScope(caller, query.tenant_id) ?? DEFAULT_TENANT;
        return platformRulesOver(reads, tenantId, await currentAccounts(reads, ledger));
      },
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/{id}/periods",
      summary: "List a budget's periods that have spend, newest first",
      role: "read",
      params: idParams,
      query: pageQuery,
      response: periodListAnswer,
      async handle({ params, query, caller }) {
        const { id } = await findRule(reads, BUDGETS, params.id, caller);
        const accounts = await currentAccounts(reads, ledger);
        const periods = await budgetPeriods(reads, id, query.limit, offsetOf(query), accounts);
        return { periods, pagination: paginationOf(query, await countPeriods(reads, id, accounts)) };
      },
    }),
  ];
}
