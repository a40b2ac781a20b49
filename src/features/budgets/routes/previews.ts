import { z } from "zod";
import type { Caller } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import { idParams } from "../../../query/listing.ts";
import { previewAnswer } from "../answers.ts";
import { BUDGETS, budgetSchema, LIMITS, limitSchema, memberLimitSchema, type RuleKind } from "../budget.ts";
import { type Effect, withEffects } from "../effects.ts";
import { draftMemberBudget } from "../members.ts";
import { withAgentType } from "../scope.ts";
import { changedDraft, type Draft, findEditable, newDraft, type RuleInput } from "../store.ts";

const idShape = { id: z.uuid().optional().describe("The one that these fields would change; without it, a new one") };

/** Routes that save nothing, and say what saving would do to the other budgets or limits. */
export function previewRoutes(db: Queryable): Route[] {
  async function previewOf(kind: RuleKind, draft: Draft, caller: Caller): Promise<{ effects: Effect[] }> {
    const [previewed] = await withEffects(db, kind, [draft], caller);
    return { effects: previewed?.effects ?? [] };
  }

  const ruleRoute = (kind: RuleKind, body: z.ZodType<RuleInput & { id?: string | undefined }>): Route =>
    route({
      method: "POST",
      path: `/costs/${kind.noun}s/preview`,
      summary: `Say what a ${kind.noun} would replace, and what would still hold its calls back`,
      role: "admin",
      body: withAgentType(body),
      response: previewAnswer,
      async handle({ body: { id, ...input }, caller }) {
        const rule = id === undefined ? undefined : await findEditable(db, kind, id, caller);
        return previewOf(kind, rule ? changedDraft(kind, rule, input, caller) : newDraft(kind, input, caller), caller);
      },
    });

  return [
    ruleRoute(BUDGETS, budgetSchema.extend(idShape)),
    ruleRoute(LIMITS, limitSchema.extend(idShape)),
    route({
      method: "POST",
      path: "/api/v1/budgets/{id}/members/preview",
      summary: "Say what a limit of its own would do for a member",
      role: "admin",
      params: idParams,
      body: memberLimitSchema,
      response: previewAnswer,
      handle: async ({ params, body, caller }) =>
        previewOf(BUDGETS, await draftMemberBudget(db, params.id, body, caller), caller),
    }),
  ];
}
