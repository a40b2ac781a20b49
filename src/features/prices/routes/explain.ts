import { z } from "zod";
import { factsOf, priceCall } from "../../../ledger/call-price.ts";
import type { Call } from "../../../model/call.ts";
import { DEFAULT_TENANT, tenantScope } from "../../../platform/access/caller.ts";
import { UserError } from "../../../platform/errors.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import type { Database } from "../../../platform/postgres/database.ts";
import type { PriceBook } from "../../../pricing/book/price-book.ts";
import { isVisibleTo } from "../../../pricing/book/rules.ts";
import { explainPrice, explainSubscription } from "../../../pricing/explain.ts";
import { textSchema } from "../../../query/params.ts";
import { eventPriceSchema, explanationSchema } from "../answers.ts";
import { explainModel, modelQuestionSchema } from "../explain-model.ts";
import { historyOf } from "../repricing/history.ts";
import { isHistoryTrimmed } from "../repricing/history-retention.ts";
import { showRule } from "./schemas.ts";

const ESTIMATED = "The usage is an estimate, as the provider gave no final counts.";

async function findCall(db: Database, id: string, tenantId: string | null): Promise<Call> {
  const { rows } = await db.query<Call>(
    `select * from calls
     where trace_id = $1::bytea and span_id = $2::bytea and ($3::text is null or tenant_id = $3) order by realm limit 1`,
    [...id.split("-").map((part) => `\\x${part}`), tenantId],
  );
  if (!rows[0]) throw new UserError("not_found", `There is no call ${id}.`, 404);
  return rows[0];
}

export const explainRoutes = (db: Database, prices: PriceBook): Route[] => [
  route({
    method: "GET",
    path: "/api/v1/usage/events/{id}/price",
    summary: "A call's price line by line, and its re-pricings",
    role: "read",
    params: z.strictObject({
      id: z
        .string()
        .toLowerCase()
        .regex(/^[0-9a-f]{32}-[0-9a-f]{16}$/, "must be <trace_id>-<span_id>, in hexadecimal"),
    }),
    query: z.strictObject({ tenant_id: textSchema.optional() }),
    response: eventPriceSchema,
    async handle({ caller, params, query }) {
      const call = await findCall(db, params.id, tenantScope(caller, query.tenant_id));
      const {
        provider,
        model,
        tier,
        cost_usd,
        cost_input_usd,
        cost_output_usd,
        cost_source,
        price_basis: basis,
      } = call;
      const price = { basis, inputUsd: cost_input_usd, outputUsd: cost_output_usd, doubts: call.price_doubts };
      const explanation =
        cost_source === "subscription"
          ? explainSubscription(factsOf(call), basis, call.subscription_value_usd)
          : explainPrice(factsOf(call), price);
      return {
        ...{ id: params.id, provider, model, tier, cost_usd, cost_input_usd, cost_output_usd, cost_source, basis },
        markup_usd: call.markup_usd,
        cache_savings_usd: call.cache_savings_usd,
        ...explanation,
        summary: call.usage_estimated ? `${explanation.summary} ${ESTIMATED}` : explanation.summary,
        repriced_cost_usd: priceCall(call, await prices.current()).cost_usd,
        history: await historyOf(db, call),
        history_trimmed: await isHistoryTrimmed(db, call.tenant_id, call.called_at),
      };
    },
  }),
  route({
    method: "GET",
    path: "/api/v1/prices/explain",
    summary: "Which rule or catalog entry prices a model",
    role: "read",
    query: modelQuestionSchema,
    response: explanationSchema,
    async handle({ caller, query }) {
      const tenantId = tenantScope(caller, query.tenant_id) ?? DEFAULT_TENANT;
      const answer = explainModel(await prices.current(), query, tenantId);
      // A tenant may know the shared rules that price its calls, but not the operator's notes or other plans.
      const rules = answer.rules
        .filter(({ rule, applies }) => applies || isVisibleTo(caller, rule))
        .map(({ rule, ...verdict }) => ({
          ...showRule(isVisibleTo(caller, rule) ? rule : { ...rule, note: null }),
          ...verdict,
        }));
      return { ...answer, rules };
    },
  }),
];
