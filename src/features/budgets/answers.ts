import { z } from "zod";
import { SCOPE_FIELDS } from "../../model/scope-fields.ts";
import { type Answer, fieldsOf, instantSchema, jsonTextSchema, moneySchema } from "../../platform/schemas.ts";
import { paginationSchema, scopeSchema } from "../../query/answers.ts";
import { BUDGET_PERIODS, LIMIT_FIELDS, MANAGERS, WEEKDAYS } from "./budget.ts";

const text = z.string().nullable();
const amount = moneySchema.nullable();
const instant = instantSchema.nullable();

export const effectAnswer = z.object({
  id: z.uuid().describe("The other budget or limit"),
  code: z.enum(["replaces", "lifts_cap", "does_not_replace", "out_of_reach"]),
  message: z.string(),
});

const effectsSchema = z.array(effectAnswer).describe("What it replaces, and what still holds its calls back");

export const previewAnswer = z.object({ effects: effectsSchema });

const ruleShape = {
  id: z.uuid(),
  name: z.string(),
  ...fieldsOf(SCOPE_FIELDS, text),
  tags: scopeSchema,
  scope: scopeSchema.describe("All the conditions together; empty for the whole organisation"),
  each: text,
  is_active: z.boolean(),
  managed_by: z.enum(MANAGERS),
  version: z.int().describe("Each change adds one. Send it back with a change, or in If-Match."),
  created_at: instantSchema,
  updated_at: instantSchema,
  effects: effectsSchema,
};

export const standingAnswer = z.object({
  member: scopeSchema.nullable().describe("For a budget with each: whose figures these are"),
  period_start: instant,
  resets_at: instant,
  increase_usd: moneySchema,
  effective_limit_usd: moneySchema.describe("The limit and the increases approved for the period"),
  spend_usd: moneySchema,
  reserved_usd: moneySchema,
  remainder_usd: moneySchema.describe("The effective limit less the spend, and never below 0"),
  percentage: z.number(),
  calls: z.int(),
  unpriced_calls: z.int(),
});

export const budgetAnswer = z.object({
  ...ruleShape,
  limit_usd: moneySchema,
  period: z.enum(BUDGET_PERIODS),
  time_zone: z.string(),
  week_start: z.enum(WEEKDAYS),
  reset_day: z.int(),
  thresholds: z.array(z.int()),
  hard_limit: z.boolean(),
  auto_downgrade: z.boolean(),
  downgrade_at_percent: z.int(),
  downgrade_to: text,
  allow_unpriced: z.boolean(),
  channels: z.array(z.string()).describe("The channels that hear of it. With none, each channel's filters decide."),
  ...standingAnswer.shape,
});

export const limitAnswer = z.object({ ...ruleShape, ...fieldsOf(LIMIT_FIELDS, z.int().nullable()) });

/** Why a check may object to a call, the weightiest first. */
export const REASONS = ["token_limit", "unpriced_model", "budget_exceeded", "rate_limit", "budget_low"] as const;

export const verdictAnswer = z.object({
  decision: z.enum(["allow", "downgrade", "deny"]),
  reservation_id: text.describe("Put it on the call's span as spanledger.reservation_id"),
  expires_at: instant,
  model: text.describe("The model to use"),
  estimated_cost_usd: amount,
  reason: z.enum(REASONS).nullable(),
  message: text,
  budget: z
    .object({
      id: z.uuid(),
      name: z.string(),
      fields: z.array(z.string()).describe("It also covers every call with the same values in these fields"),
      ...fieldsOf(["limit_usd", "spend_usd", "reserved_usd", "remainder_usd"], amount),
      resets_at: instant,
    })
    .nullable(),
  resets_at: instant,
  retry_after_seconds: z.int().nullable(),
});

/** The answer to a check. */
export type Verdict = Answer<typeof verdictAnswer>;

const refusedCheckAnswer = z.object({ error: z.string(), message: z.string() });

export const verdictListAnswer = z.object({
  results: z.array(z.union([verdictAnswer, refusedCheckAnswer])).describe("One for each check, in the same order"),
});

/** Why a guard let a call go without a check. */
export const UNCHECKED_REASONS = ["ledger_away", "timeout", "overloaded"] as const;

export const uncheckedAnswer = z.object({
  days: z.int(),
  calls: z.int(),
  unchecked: z.array(
    z.object({
      tenant_id: z.string(),
      service: text,
      reason: z.enum(UNCHECKED_REASONS),
      calls: z.int(),
      last_at: instantSchema.describe("When the ledger was last told of one"),
    }),
  ),
});

export const INCREASE_STATUSES = ["pending", "approved", "rejected", "expired"] as const;

export const increaseAnswer = z.object({
  id: z.uuid(),
  budget_id: z.uuid(),
  budget_name: z.string(),
  managed_by: z.enum(MANAGERS),
  tenant_id: text,
  scope: scopeSchema.describe("The budget's scope with the member"),
  period_start: instant,
  resets_at: instant,
  amount_usd: moneySchema,
  reason: text,
  status: z.enum(INCREASE_STATUSES),
  requested_by: z.string(),
  requested_at: instantSchema,
  decided_by: text,
  decided_at: instant,
  note: text,
});

/** A request for more, for one period of one budget or member. One that nobody decided expires with the period. */
export type Increase = Answer<typeof increaseAnswer>;

export const increaseListAnswer = z.object({ increases: z.array(increaseAnswer), pagination: paginationSchema });

export const budgetListAnswer = z.object({ budgets: z.array(budgetAnswer), pagination: paginationSchema });

export const memberAnswer = standingAnswer.extend({
  own_budget: budgetAnswer
    .pick({ id: true, name: true, hard_limit: true, managed_by: true })
    .nullable()
    .describe("The budget that replaces the rule for this member, and whose figures these are"),
});

export const memberListAnswer = z.object({ members: z.array(memberAnswer), pagination: paginationSchema });

const described = { id: true, name: true, scope: true, each: true } as const;

export const platformRulesAnswer = z.object({
  budgets: z.array(
    budgetAnswer
      .pick({ ...described, period: true, time_zone: true, hard_limit: true, auto_downgrade: true, resets_at: true })
      .extend({
        is_used_up: z.boolean().nullable().describe("Null for a budget for each model or provider"),
        figures: standingAnswer
          .pick({ member: true, effective_limit_usd: true, spend_usd: true, percentage: true })
          .nullable()
          .describe("Those of the tenant's fullest member. Null if they would add up several tenants"),
      }),
  ),
  limits: z.array(limitAnswer.pick(described).extend(fieldsOf(LIMIT_FIELDS, z.int().nullable()))),
});

export const periodListAnswer = z.object({ periods: z.array(standingAnswer), pagination: paginationSchema });

export const limitListAnswer = z.object({ limits: z.array(limitAnswer), pagination: paginationSchema });

export const releaseAnswer = z.object({ released: z.boolean() });

export const guardRulesAnswer = z.object({
  rules: z.array(z.object({ match: scopeSchema, each: z.string().nullable() })),
});

export const auditEntryAnswer = z.object({
  id: z.int(),
  at: instantSchema,
  tenant_id: z.string().nullable(),
  actor: z.string(),
  action: z.string(),
  detail: jsonTextSchema,
});

export const auditAnswer = z.object({ entries: z.array(auditEntryAnswer), pagination: paginationSchema });
