import { z } from "zod";
import { tenantScope } from "../../../platform/access/caller.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Answer } from "../../../platform/schemas.ts";
import { pageShape, selectionQuery, textSchema } from "../../../query/params.ts";
import { PREVIEW_CALLS_MAX, previewSchema, repricingListSchema, repricingSchema } from "../answers.ts";
import { requirePriceAuthority } from "../authority.ts";
import { cancelRepricing, createRepricing, findRepricing, listRepricings, type Repricing } from "../repricing/jobs.ts";
import { pricesAsPreviewed } from "../repricing/pinned.ts";
import type { PreviewDeps } from "../repricing/preview.ts";
import { previewRepricing } from "../repricing/preview.ts";
import { reasonSchema, repricingSelection, unpricedShape } from "../repricing/request.ts";
import { idParams } from "./schemas.ts";

const REPRICINGS = "/api/v1/repricings";

export const showRepricing = ({
  position,
  active_at: _activeAt,
  turn_at: _turnAt,
  runs: _runs,
  ...job
}: Repricing): Answer<typeof repricingSchema> => ({
  ...job,
  reached: position?.[0] ?? null,
  difference_usd: job.new_cost_usd - job.old_cost_usd,
});

export const repricingRoutes = (deps: PreviewDeps): Route[] => [
  route({
    method: "POST",
    path: `${REPRICINGS}/preview`,
    summary: "What re-pricing some calls would change",
    role: "admin",
    body: selectionQuery(unpricedShape),
    response: previewSchema,
    handle: ({ caller, body }) => previewRepricing(deps, repricingSelection(caller, body), PREVIEW_CALLS_MAX),
  }),
  route({
    method: "POST",
    path: REPRICINGS,
    summary: "Re-price some calls in the background",
    role: "admin",
    takesIdempotencyKey: true,
    body: selectionQuery({
      ...unpricedShape,
      reason: reasonSchema,
      prices_version: z.int().optional().describe("The preview's; the request is refused if prices have changed since"),
    }),
    status: 202,
    response: repricingSchema,
    async handle({ caller, body }) {
      await requirePriceAuthority(deps.db, caller);
      const selection = repricingSelection(caller, body);
      const job = await deps.db.transaction(async (tx) => {
        const prices = await pricesAsPreviewed(tx, deps.prices, body.prices_version);
        return createRepricing(tx, { selection, prices, actor: caller.name, reason: body.reason });
      });
      return showRepricing(job);
    },
  }),
  route({
    method: "GET",
    path: REPRICINGS,
    summary: "List re-pricings, newest first",
    role: "read",
    query: z.strictObject({ tenant_id: textSchema.optional(), ...pageShape(50, 100) }),
    response: repricingListSchema,
    async handle({ caller, query: { tenant_id, page, limit } }) {
      const jobs = await listRepricings(deps.db, tenantScope(caller, tenant_id), limit, (page - 1) * limit);
      return { repricings: jobs.map(showRepricing) };
    },
  }),
  route({
    method: "GET",
    path: `${REPRICINGS}/{id}`,
    summary: "A re-pricing's progress",
    role: "read",
    params: idParams,
    response: repricingSchema,
    handle: async ({ caller, params }) => showRepricing(await findRepricing(deps.db, params.id, caller.tenantId)),
  }),
  route({
    method: "POST",
    path: `${REPRICINGS}/{id}/cancel`,
    summary: "Stop a re-pricing. Calls that it has changed stay changed",
    role: "admin",
    params: idParams,
    response: repricingSchema,
    async handle({ caller, params }) {
      const job = await findRepricing(deps.db, params.id, caller.tenantId);
      await requirePriceAuthority(deps.db, caller);
      return showRepricing(await deps.db.transaction((tx) => cancelRepricing(tx, job, caller.name)));
    },
  }),
];
