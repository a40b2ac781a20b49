import type { Registry } from "prom-client";
import { z } from "zod";
import { cleanText } from "../../../ingest/dialects/clean.ts";
import { OWNER_FIELDS } from "../../../model/owners.ts";
import { COUNT_MAX, TEXT_LENGTH_MAX } from "../../../model/reading.ts";
import { type Caller, DEFAULT_TENANT, tenantScope } from "../../../platform/access/caller.ts";
import { UserError } from "../../../platform/errors.ts";
import { refuseUnstorable } from "../../../platform/http/http-server.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import { type Answer, fieldsOf } from "../../../platform/schemas.ts";
import { requester } from "../../../platform/tenants/requester.ts";
import { validate } from "../../../platform/validate.ts";
import {
  guardRulesAnswer,
  releaseAnswer,
  UNCHECKED_REASONS,
  uncheckedAnswer,
  type Verdict,
  verdictAnswer,
  verdictListAnswer,
} from "../answers.ts";
import { amountSchema } from "../budget.ts";
import type { CheckerDeps } from "../check.ts";
import { BudgetChecker, type CheckRequest } from "../check.ts";
import { registerCheckMetrics } from "../check-metrics.ts";
import { CHECKS_MAX } from "../check-queue.ts";
import { TTL_SECONDS_MAX } from "../config.ts";
import { guardRules } from "../guard-rules.ts";
import { releaseReservations } from "../reservations.ts";
import { currentRevision } from "../revision.ts";
import { type ScopeFields, scopeOf, textSchema, withAgentType } from "../scope.ts";
import { recentUnchecked, recordUnchecked, UNCHECKED_DAYS_KEPT } from "../unchecked.ts";

const RULES_MAX_AGE_SECONDS = 10;
const CALL_TAGS_MAX = 128;
const UNCHECKED_ENTRIES_MAX = 1_000;

// A check must not fail over a value that a span may carry, so numbers and long texts are taken as the ledger takes them.
const valueSchema = z
  .union([z.string(), z.number(), z.boolean()], { error: "must be text" })
  .transform((value) => cleanText(value) ?? "");
const countSchema = z.int().min(0).max(COUNT_MAX).nullish();

/** Who is calling, and what. */
export const callShape = {
  ...fieldsOf([...OWNER_FIELDS, "provider", "model"], valueSchema.nullish()),
  tags: z
    .record(z.string().max(TEXT_LENGTH_MAX), valueSchema)
    .refine((tags) => Object.keys(tags).length <= CALL_TAGS_MAX, `must hold at most ${CALL_TAGS_MAX} tags`)
    .nullish(),
};

/** The tenant is the one that the call's span will get. */
export const callOf = (fields: ScopeFields & { actor_id?: string | null }, caller: Caller): CheckRequest["call"] => ({
  ...scopeOf(fields),
  // No budget names an actor, but a mapping may.
  ...(fields.actor_id ? { actor_id: fields.actor_id } : {}),
  tenant_id: caller.boundTenant ?? (fields.tenant_id || DEFAULT_TENANT),
});

const checkFields = z.strictObject({
  ...callShape,
  service_tier: valueSchema.nullish(),
  estimated_cost_usd: amountSchema.nullish().describe("Reserved as it is, in place of a price from token counts"),
  input_tokens: countSchema,
  max_output_tokens: countSchema,
  expected_output_tokens: countSchema.describe("Priced in place of max_output_tokens"),
  prompt_tokens: countSchema.describe("Another name for input_tokens"),
  ...fieldsOf(["output_tokens", "completion_tokens", "max_tokens"], countSchema.describe("As max_output_tokens")),
  allow_downgrade: z.boolean().nullish(),
  ttl_seconds: z.int().min(1).max(TTL_SECONDS_MAX).nullish(),
});

const checkSchema = withAgentType(checkFields);

const checksSchema = z.strictObject({
  checks: z
    .array(z.unknown().describe("A body of POST /api/v1/budgets/check"))
    .max(CHECKS_MAX, `must hold at most ${CHECKS_MAX}: send the rest in another request`),
  unchecked: z
    .array(
      z.strictObject({
        reason: z.enum(UNCHECKED_REASONS),
        calls: z.int().min(0).max(COUNT_MAX),
        service: valueSchema.nullish(),
        tenant_id: valueSchema.nullish(),
      }),
    )
    .max(UNCHECKED_ENTRIES_MAX)
    .nullish()
    .describe("Calls that went ahead without a check since the last report"),
});

const requestOf = (body: z.output<typeof checkSchema>, caller: Caller): CheckRequest => ({
  call: callOf(body, caller),
  taskType: body.task_type || null,
  serviceTier: body.service_tier?.toLowerCase() || null,
  estimatedCostUsd: body.estimated_cost_usd ?? null,
  inputTokens: body.input_tokens ?? body.prompt_tokens ?? null,
  maxOutputTokens: body.max_output_tokens ?? body.output_tokens ?? body.completion_tokens ?? body.max_tokens ?? null,
  expectedOutputTokens: body.expected_output_tokens ?? null,
  allowDowngrade: body.allow_downgrade ?? true,
  ttlSeconds: body.ttl_seconds ?? null,
});

/** One check of a batch, or why it is refused. */
function readCheck(given: unknown, caller: Caller): CheckRequest | UserError {
  try {
    refuseUnstorable(given, "check");
    return requestOf(validate(checkSchema, given, "check"), caller);
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}

/** What an app calls around each model call. */
export function guardRoutes(deps: CheckerDeps & { readonly registry: Registry }): Route[] {
  const measured = registerCheckMetrics(deps.registry);
  const checker = new BudgetChecker(deps);
  const judge = (requests: readonly CheckRequest[], caller: Caller): Promise<Verdict[]> =>
    measured(requests.length, () => checker.check(requests, requester(), caller.tenantId === null));
  return [
    route({
      method: "POST",
      path: "/api/v1/budgets/check",
      summary: "Ask whether a call may go ahead, and reserve its estimated cost",
      role: "ingest",
      body: checkSchema,
      response: verdictAnswer,
      async handle({ body, caller }) {
        const [verdict] = await judge([requestOf(body, caller)], caller);
        if (!verdict) throw new Error("A check ended without a verdict.");
        return verdict;
      },
    }),
    route({
      method: "POST",
      path: "/api/v1/budgets/checks",
      summary: "Make many checks in order, and report the calls that went without one",
      role: "ingest",
      body: checksSchema,
      refusesOwnText: true,
      response: verdictListAnswer,
      async handle({ body, caller }) {
        const read = body.checks.map((given) => readCheck(given, caller));
        const requests = read.flatMap((one) => (one instanceof UserError ? [] : [one]));
        const verdicts = await judge(requests, caller);
        // Stored last, because a guard reports the same calls again unless it is answered.
        const unchecked = (body.unchecked ?? [])
          .filter(({ calls }) => calls > 0)
          .map((one) => ({ ...one, service: one.service ?? "", tenant_id: callOf(one, caller).tenant_id }));
        await recordUnchecked(deps.db, unchecked, caller.boundTenant !== null);
        const results = read.flatMap((one): Answer<typeof verdictListAnswer>["results"] =>
          one instanceof UserError ? [{ error: one.code, message: one.message }] : verdicts.splice(0, 1),
        );
        return { results };
      },
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/unchecked",
      summary: "Count the calls that apps made without a check",
      role: "read",
      query: z.strictObject({
        tenant_id: textSchema.optional(),
        days: z.coerce
          .number()
          .int()
          .min(1)
          .max(UNCHECKED_DAYS_KEPT)
          .default(7)
          .describe("Today and the days before, in UTC"),
      }),
      response: uncheckedAnswer,
      handle: ({ query, caller }) => recentUnchecked(deps.db, tenantScope(caller, query.tenant_id), query.days),
    }),
    route({
      method: "DELETE",
      path: "/api/v1/budgets/reservations/{reservation_id}",
      summary: "Free the reservation of a call that was not made",
      role: "ingest",
      params: z.strictObject({ reservation_id: z.string() }),
      response: releaseAnswer,
      handle: async ({ params, caller }) => ({
        released: await releaseReservations(deps.db, [params.reservation_id], caller.boundTenant),
      }),
    }),
    route({
      method: "GET",
      path: "/api/v1/budgets/rules",
      summary: "Say which calls need a check",
      role: "ingest",
      response: guardRulesAnswer,
      otherResponses: { 304: z.void() },
      async handle({ caller, request, reply }) {
        const etag = `"${await currentRevision(deps.db)}-${caller.keyId ?? "local"}"`;
        reply.header("etag", etag).header("cache-control", `private, max-age=${RULES_MAX_AGE_SECONDS}`);
        if (request.headers["if-none-match"]?.includes(etag)) return void reply.code(304);
        return { rules: await guardRules(deps.db, caller.boundTenant) };
      },
    }),
  ];
}
