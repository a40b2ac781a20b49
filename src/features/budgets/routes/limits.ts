import { z } from "zod";
import type { Caller } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Database } from "../../../platform/postgres/database.ts";
import type { Answer } from "../../../platform/schemas.ts";
import { idParams, listShape, paginationOf } from "../../../query/listing.ts";
import { limitAnswer, limitListAnswer } from "../answers.ts";
import { LIMITS, type Limit, limitSchema } from "../budget.ts";
import { withEffects } from "../effects.ts";
import { spellScope, textSchema, withAgentType } from "../scope.ts";
import { countRules, createRule, deleteRule, findRule, listRules, noSuchRule, updateRule } from "../store.ts";
import { filterOf } from "./budgets.ts";
import { changeSchema } from "./change-schema.ts";
import { expectedOf, tagged, versionShape } from "./versions.ts";

export function limitRoutes(db: Database): Route[] {
  async function answersOf(limits: readonly Limit[], caller: Caller): Promise<Answer<typeof limitAnswer>[]> {
    return (await withEffects(db, LIMITS, limits, caller)).map((limit) => ({ ...limit, ...spellScope(limit.scope) }));
  }

  async function read(id: string, caller: Caller): Promise<Answer<typeof limitAnswer>> {
    const [limit] = await answersOf([await findRule<Limit>(db, LIMITS, id, caller)], caller);
    if (!limit) throw noSuchRule(LIMITS);
    return limit;
  }

  return [
    route({
      method: "GET",
      path: "/costs/limits",
      summary: "List token and rate limits",
      role: "read",
      query: z.strictObject({ ...listShape, project_id: textSchema.optional() }),
      response: limitListAnswer,
      async handle({ query, caller }) {
        const filter = filterOf(caller, query);
        const [limits, total] = await Promise.all([
          listRules<Limit>(db, LIMITS, filter),
          countRules(db, LIMITS, filter),
        ]);
        return { limits: await answersOf(limits, caller), pagination: paginationOf(query, total) };
      },
    }),
    route({
      method: "POST",
      path: "/costs/limits",
      summary: "Make a limit on tokens per request, or on requests and tokens per minute",
      role: "admin",
      takesIdempotencyKey: true,
      status: 201,
      body: withAgentType(limitSchema),
      response: limitAnswer,
      handle: async ({ body, caller, reply }) =>
        tagged(reply, await read(await createRule(db, LIMITS, body, caller), caller)),
    }),
    route({
      method: "PUT",
      path: "/costs/limits/{id}",
      summary: "Change the given fields of a limit",
      role: "admin",
      takesIdempotencyKey: true,
      params: idParams,
      body: withAgentType(changeSchema(limitSchema.partial().extend(versionShape), limitAnswer)),
      response: limitAnswer,
      async handle({ params, body: { version, ...changes }, caller, request, reply }) {
        await updateRule(db, LIMITS, params.id, changes, caller, expectedOf(request, version));
        return tagged(reply, await read(params.id, caller));
      },
    }),
    route({
      method: "DELETE",
      path: "/costs/limits/{id}",
      summary: "Delete a limit",
      role: "admin",
      status: 204,
      params: idParams,
      handle: ({ params, caller, request }) => deleteRule(db, LIMITS, params.id, caller, expectedOf(request)),
    }),
  ];
}
