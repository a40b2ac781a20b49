import { z } from "zod";
import type { Ledger } from "../../ledger/ledger.ts";
import { OWNER_FIELDS } from "../../model/owners.ts";
import { COUNT_MAX } from "../../model/reading.ts";
import { formatUsd, type Picodollars } from "../../platform/money.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { fieldsOf } from "../../platform/schemas.ts";
import type { PriceBook } from "../../pricing/book/price-book.ts";
import { plainFacts } from "../../pricing/chat-models.ts";
import { chooseProvider } from "../../pricing/missing-provider.ts";
import type { OutputHistory } from "../../query/output-history.ts";
import type { BudgetsConfig } from "../budgets/index.ts";
import {
  type BudgetStatus,
  currentAccounts,
  idSchema,
  scopeShape,
  textSchema,
  tightestBudget,
} from "../budgets/index.ts";
import { cheaperAlternatives } from "./alternatives.ts";
import type { WARNING_CODES } from "./answers.ts";
import { type CostRange, costRange, type PlannedUsage } from "./cost-range.ts";

export interface EstimateDeps {
  readonly db: Database;
  readonly reads: Queryable;
  readonly prices: PriceBook;
  readonly ledger: Ledger;
  readonly outputHistory: OutputHistory;
  readonly config: { readonly budgets: BudgetsConfig };
}

/** The fields of a request. `number` reads one from a JSON body, or from the text of a query. */
export const estimateShape = (number: (most: number) => z.ZodType<number>) => ({
  ...fieldsOf(OWNER_FIELDS, idSchema.nullish()),
  model: textSchema,
  provider: textSchema.nullish().describe("By default, the one that the model's name points to"),
  service_tier: textSchema.nullish(),
  input_tokens: number(COUNT_MAX),
  input_margin_percent: number(100).nullish().describe("Widens the range where input_tokens is only approximate"),
  max_output_tokens: number(COUNT_MAX).nullish().describe("Without it there is no max_cost_usd"),
});

export const estimateBodySchema = z.strictObject({
  ...estimateShape((most) => z.int().min(0).max(most)),
  tags: scopeShape.tags,
});

export type EstimateRequest = z.output<typeof estimateBodySchema>;

interface Warning {
  readonly code: (typeof WARNING_CODES)[number];
  readonly message: string;
}

const BUDGET_SHARE_WARNED_PERCENT = 10n;
const FOLD_WAIT_MS_MAX = 100;

const remainingOf = ({ remainder_usd, reserved_usd }: BudgetStatus): Picodollars =>
  remainder_usd > reserved_usd ? remainder_usd - reserved_usd : 0n;

function budgetWarnings(
  { expected_cost_usd: expected, max_cost_usd: most }: CostRange,
  budget: BudgetStatus,
): Warning[] {
  const remaining = remainingOf(budget);
  const left = `the $${formatUsd(remaining)} left in the budget "${budget.name}"`;
  const warnings: Warning[] = [];
  if (expected !== null && expected * 100n > remaining * BUDGET_SHARE_WARNED_PERCENT) {
    const message = `The expected $${formatUsd(expected)} is over ${BUDGET_SHARE_WARNED_PERCENT}% of ${left}.`;
    warnings.push({ code: "large_share_of_budget", message });
  }
  if (most !== null && most > remaining) {
    warnings.push({ code: "may_exceed_budget", message: `The call may cost $${formatUsd(most)}, more than ${left}.` });
  }
  return warnings;
}

/** Only a call that has a budget waits, briefly, for the fold. */
async function budgetOver(deps: EstimateDeps, call: Parameters<typeof tightestBudget>[1], shared: boolean) {
  if (!(await tightestBudget(deps.reads, call, shared))) return null;
  return tightestBudget(deps.reads, call, shared, await currentAccounts(deps.reads, deps.ledger, FOLD_WAIT_MS_MAX));
}

/** `seesSharedBudgets` lets the answer speak of the whole organisation's budgets, and not only the tenant's. */
export async function estimate(
  deps: EstimateDeps,
  request: EstimateRequest,
  tenantId: string,
  seesSharedBudgets: boolean,
) {
  const { model, input_tokens: inputTokens } = request;
  const [pricer, history] = await Promise.all([deps.prices.current(), deps.outputHistory.fresh(tenantId)]);
  const nowMs = Date.now();
  const choice = chooseProvider(pricer, request, nowMs, tenantId);
  const facts = plainFacts(choice.provider, model, { promptTokens: inputTokens });
  const { plan, tier } = pricer.termsFor(facts, nowMs, tenantId);
  const { provider, entry } = plan.listing;

  const outputTokensMax = tier === "embedding" ? 0 : (request.max_output_tokens ?? null);
  const cap = outputTokensMax ?? Infinity;
  const learned = history.expected({ taskType: request.task_type, model });
  const assumed = Math.min(deps.config.budgets.assumed_output_tokens, Math.ceil(cap / 2));
  const usage: PlannedUsage = {
    provider: facts.provider,
    model,
    serviceTier: request.service_tier?.toLowerCase() ?? null,
    inputTokens,
    inputMarginPercent: request.input_margin_percent ?? 0,
    expectedOutputTokens: Math.min(learned?.tokens ?? assumed, cap),
    outputTokensMax,
  };
  const range = costRange(pricer, usage, nowMs, tenantId);

  const call = { ...request, provider: facts.provider ?? provider, tenant_id: tenantId };
  const budget = await budgetOver(deps, call, seesSharedBudgets);
  const warnings = budget ? budgetWarnings(range, budget) : [];
  if (range.expected_cost_usd === null) {
    const message = choice.request ?? "This model has no price. Check its name and provider, or add a price for it.";
    warnings.push({ code: "unpriced_model", message });
  }
  if (choice.assumption) warnings.push({ code: "provider_assumed", message: choice.assumption });
  const window = entry?.model.context_window;
  if (window && inputTokens > window) {
    const message = `The input is over the model's context window of ${window} tokens.`;
    warnings.push({ code: "over_context_window", message });
  }

  const choices = { used: history.models, downgrades: deps.config.budgets.downgrades };
  return {
    model,
    provider,
    input_tokens: inputTokens,
    max_output_tokens: outputTokensMax,
    ...range,
    expected_output_tokens: usage.expectedOutputTokens,
    expected_output_basis: learned?.basis ?? ("assumed" as const),
    history_calls: learned?.calls ?? 0,
    budget: budget && {
      id: budget.id,
      name: budget.name,
      remaining_usd: remainingOf(budget),
      resets_at: budget.resets_at,
    },
    warnings,
    alternatives: cheaperAlternatives(pricer, usage, choices, nowMs, tenantId),
  };
}
