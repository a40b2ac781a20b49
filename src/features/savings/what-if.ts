import type { z } from "zod";
import { DEFAULT_TENANT } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { plainFacts } from "../../pricing/chat-models.ts";
import { chooseProvider } from "../../pricing/missing-provider.ts";
import type { RulePricer } from "../../pricing/pricer.ts";
import { CACHE_SERVICE_TIER } from "../../pricing/saved.ts";
import { textSchema } from "../../query/params.ts";
import { retained } from "../../query/retention.ts";
import { Parameters, type Selection, whereSql } from "../../query/selection.ts";
import type { whatIfSchema } from "./answers.ts";
import { type CallGroup, GROUP_COLUMNS, lengthThresholds, priceGroup, RATE_COLUMNS } from "./group-price.ts";
import { scan } from "./scan.ts";

export const targetShape = {
  target_model: textSchema.describe("The model to price the calls on"),
  target_provider: textSchema.optional().describe("By default, the one that the model's name points to"),
  target_service_tier: textSchema.optional().describe("Such as batch or flex; by default each call keeps its own"),
};

export type Target = z.output<z.ZodObject<typeof targetShape>>;

type LeftOut = z.output<typeof whatIfSchema>["left_out"];

interface Row extends CallGroup {
  readonly left_out: keyof LeftOut | null;
  readonly too_long: number;
}

const GROUPS_MAX = 100_000;

class Comparison {
  calls = 0;
  actual_cost_usd: Picodollars = 0n;
  what_if_cost_usd: Picodollars = 0n;
  saving_usd: Picodollars = 0n;

  add({ calls, cost_usd }: CallGroup, whatIfUsd: Picodollars): void {
    this.calls += calls;
    this.actual_cost_usd += cost_usd;
    this.what_if_cost_usd += whatIfUsd;
    this.saving_usd += cost_usd - whatIfUsd;
  }
}

/** What the same tokens would cost on another model, at today's prices. Nothing in the ledger changes. */
export async function whatIf(db: Database, pricer: RulePricer, asked: Selection, target: Target, nowMs = Date.now()) {
  const model = target.target_model;
  const tenantId = asked.tenantId ?? DEFAULT_TENANT;
  const { provider, request } = chooseProvider(pricer, { model, provider: target.target_provider }, nowMs, tenantId);
  const serviceTier = target.target_service_tier?.toLowerCase() ?? null;
  const probe = plainFacts(provider, model, { promptTokens: 1, serviceTier });
  const { totalUsd, tier } = pricer.price(probe, nowMs, tenantId);
  if (totalUsd === null) {
    throw new UserError(
      "unpriced_model",
      request ?? `"${model}" has no price. Check its name and provider, or add a price for it.`,
    );
  }
  const { listing } = pricer.planFor(probe, tenantId);
  const { selection, archivedBefore } = await retained(db, asked);

  const parameters = new Parameters();
  const thresholds = parameters.add(lengthThresholds(pricer, provider, model, nowMs), "integer[]");
  // Between two thresholds a price is linear in the tokens, so a group's sums give its exact price.
  const sql = `
    select ${GROUP_COLUMNS},
      count(*) filter (where prompt_tokens > ${parameters.add(listing.entry?.model.context_window, "bigint")}) as too_long,
      case
        when service_tier = '${CACHE_SERVICE_TIER}' then 'cache_hits'
        when (call_kind = 'embedding') <> ${parameters.add(tier === "embedding", "boolean")} then 'other_kind'
        when prompt_tokens is null and completion_tokens is null then 'missing_usage'
        when cost_usd is null then 'unpriced'
      end as left_out
    from calls where ${whereSql(selection, parameters)} and cost_source is distinct from 'subscription'
    group by ${RATE_COLUMNS}, left_out, width_bucket(coalesce(prompt_tokens, 0) - 1, ${thresholds})
    limit ${GROUPS_MAX + 1}`;
  const { rows } = await scan(db, (tx) => tx.query<Row>(sql, parameters.values));
  if (rows.length > GROUPS_MAX) {
    throw new UserError("too_many_groups", `These calls have over ${GROUPS_MAX} tenants and models. Add a filter.`);
  }

  const total = new Comparison();
  const byModel = new Map<string | null, Comparison>();
  const leftOut: LeftOut = { cache_hits: 0, missing_usage: 0, other_kind: 0, unpriced: 0 };
  let tooLong = 0;
  for (const row of rows) {
    const moved = { ...row, provider, model, requested_model: null, service_tier: serviceTier ?? row.service_tier };
    const whatIfUsd = row.left_out ? null : priceGroup(pricer, moved, nowMs);
    if (whatIfUsd === null) {
      leftOut[row.left_out ?? "unpriced"] += row.calls;
      continue;
    }
    const ofModel = byModel.get(row.model) ?? new Comparison();
    byModel.set(row.model, ofModel);
    for (const comparison of [total, ofModel]) comparison.add(row, whatIfUsd);
    tooLong += row.too_long;
  }
  return {
    target: { model, provider: listing.provider, service_tier: serviceTier },
    ...total,
    by_model: [...byModel]
      .map(([name, comparison]) => ({ model: name, ...comparison }))
      .sort((a, b) => Number(b.actual_cost_usd - a.actual_cost_usd)),
    left_out: leftOut,
    calls_over_context_window: tooLong,
    archived_before: archivedBefore,
  };
}
