import { z } from "zod";
import type { CostSource } from "../../model/call.ts";
import { COUNT_MAX } from "../../model/reading.ts";
import { isDay, parseInstant } from "../../platform/calendar.ts";
import type { Picodollars } from "../../platform/money.ts";
import { NOT_FOR_CHAT, plainFacts } from "../../pricing/chat-models.ts";
import { type Explanation, explainPrice } from "../../pricing/explain.ts";
import { chooseProvider } from "../../pricing/missing-provider.ts";
import type { PricedFacts } from "../../pricing/price.ts";
import type { RulePricer } from "../../pricing/pricer.ts";
import { percentOf, RULE_KINDS, type Rule } from "../../pricing/rule.ts";
import { coversRegion } from "../../pricing/rule-choice.ts";
import { UNIT_NAMES, UNITS, type Unit } from "../../pricing/units.ts";
import { countSchema, textSchema } from "../../query/params.ts";

export const modelQuestionSchema = z.strictObject({
  model: textSchema,
  provider: textSchema.optional(),
  tenant_id: textSchema.optional(),
  service_tier: textSchema.toLowerCase().optional(),
  region: textSchema.toLowerCase().optional(),
  tool: z
    .string()
    .regex(/^[a-z0-9_]{1,48}$/, "must be a name such as web_search")
    .optional()
    .describe("A hosted tool that the example call uses once"),
  at: z
    .string()
    .refine(
      (text) => isDay(text) || parseInstant(text, "UTC") !== null,
      "must be a date such as 2026-03-01, or an instant",
    )
    .optional()
    .describe("Now, unless given"),
  input_tokens: countSchema(0, COUNT_MAX).default(1000),
  output_tokens: countSchema(0, COUNT_MAX)
    .optional()
    .describe("1000 unless given, or 0 for a model with no output rate"),
});

export interface ModelExplanation {
  readonly summary: string;
  readonly assumptions: readonly string[];
  readonly provider: string | null;
  readonly catalog_entry: string | null;
  readonly catalog_date: Date;
  readonly tier: string | null;
  readonly cost_source: CostSource | null;
  readonly rates: readonly { unit: Unit; per: number; rate_usd: Picodollars; list_rate_usd: Picodollars | null }[];
  /** Every rule that names the model, in order of authority within its kind. */
  readonly rules: readonly { rule: Rule; applies: boolean; why: string }[];
  readonly example: { cost_usd: Picodollars | null; markup_usd: Picodollars | null; lines: Explanation["lines"] };
}

const OTHER_UNITS = { "unit.characters": 1000, "unit.images": 1, "unit.pages": 1, "unit.seconds": 60 };

function whyNot(
  rule: Rule,
  winner: Rule | undefined,
  atMs: number,
  { serviceTier, region, promptTokens }: PricedFacts,
): string {
  if (rule.effective_from && atMs < rule.effective_from.getTime()) return "not in force yet";
  if (rule.effective_until && atMs >= rule.effective_until.getTime()) return "no longer in force";
  if (rule.service_tier !== null && rule.service_tier !== serviceTier) return "for another service tier";
  if (!coversRegion(rule, region)) return "for another region";
  if (rule.prompt_tokens_over !== null && (promptTokens ?? 0) <= rule.prompt_tokens_over) return "for longer prompts";
  const { rates } = rule;
  if (rates && rates.input === undefined && rates.output === undefined && !winner) {
    return `the call has none of its units (${Object.keys(rates).join(", ")})`;
  }
  if (winner && winner !== rule) return "a closer rule wins";
  return rates ? "it has no rate for output tokens" : "the list price is not used";
}

/** Which rule or catalog entry prices a model, and what a sample call to it costs. */
export function explainModel(
  pricer: RulePricer,
  question: z.output<typeof modelQuestionSchema>,
  tenantId: string,
): ModelExplanation {
  const { model, at, service_tier: serviceTier = null, input_tokens: promptTokens } = question;
  const atMs = at === undefined ? Date.now() : (parseInstant(at, "UTC") ?? new Date(at)).getTime();
  const { provider, assumption, request } = chooseProvider(pricer, question, atMs, tenantId);
  const region = question.region === "global" ? null : (question.region ?? null);
  const inputOnly = plainFacts(provider, model, { serviceTier, region, promptTokens });
  const first = pricer.termsFor(inputOnly, atMs, tenantId);
  const firstRates = (first.ownCard ?? first.listCard)?.rates;
  const hasOutput = firstRates?.output !== undefined;
  const facts = {
    ...inputOnly,
    completionTokens: question.output_tokens ?? (hasOutput ? 1000 : 0),
    details: {
      // A chat model's calls have only tokens, so a rule for any other unit would not price them.
      ...(hasOutput && !NOT_FOR_CHAT.test(model.toLowerCase()) ? {} : OTHER_UNITS),
      ...(question.tool && { [`tool.${question.tool}`]: 1 }),
    },
  };
  const terms = pricer.termsFor(facts, atMs, tenantId);
  const price = pricer.price(facts, atMs, tenantId);
  const { summary, assumptions, lines, discount_percent } = explainPrice(facts, price);

  const list = terms.plan.isLocal ? undefined : terms.listCard?.rates;
  const rates = UNIT_NAMES.flatMap((unit) => {
    const rate = (terms.ownCard?.rates ?? list)?.[unit];
    if (rate === undefined) return [];
    return {
      unit,
      per: UNITS[unit].per,
      rate_usd: rate - percentOf(rate, discount_percent ?? 0n),
      list_rate_usd: (list && terms.publishedCard?.rates[unit]) ?? null,
    };
  });
  const rules = RULE_KINDS.flatMap((kind) =>
    (kind === "alias" ? pricer.planFor(facts, tenantId) : terms.plan).rules[kind].map((rule) => {
      const wins = rule === terms[kind] || rule === terms.fees;
      const applies = wins && price.source !== null && (kind !== "discount" || discount_percent !== null);
      return { rule, applies, why: applies ? "applies" : whyNot(rule, terms[kind], atMs, facts) };
    }),
  );
  return {
    summary: request ?? (assumption ? `${summary} ${assumption}` : summary),
    assumptions: assumption ? [...assumptions, assumption] : assumptions,
    provider: terms.plan.listing.provider,
    catalog_entry: terms.plan.listing.entry?.id ?? null,
    catalog_date: pricer.catalog.date,
    tier: price.tier,
    cost_source: price.source,
    rates,
    rules,
    example: { cost_usd: price.totalUsd, markup_usd: price.markupUsd, lines },
  };
}
