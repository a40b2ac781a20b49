import { USD_DECIMALS } from "../../platform/money.ts";
import { inTurns } from "../../platform/tenants/shares.ts";
import type { BudgetStatus, uncheckedTotals } from "../budgets/index.ts";
import { severityOf } from "../budgets/index.ts";
import { type Family, gauge, type Sample } from "./family.ts";
import { sampleValue } from "./ledger-families.ts";

/** The user or session that a budget is about is left out, as it is from every default label. */
const labelsOf = (budget: BudgetStatus): Sample["labels"] => ({
  budget: budget.name,
  budget_id: budget.id,
  tenant: budget.tenant_id ?? "",
  project: budget.project_id ?? "",
  period: budget.period,
});

/** The lowest threshold of each severity: one alert per severity is all that Alertmanager can tell apart. */
function thresholdSamples(budget: BudgetStatus): Sample[] {
  const lowest = new Map(
    budget.thresholds.toSorted((a, b) => b - a).map((percent) => [severityOf(percent, budget.each !== null), percent]),
  );
  return [...lowest].map(([severity, percent]) => ({
    labels: { ...labelsOf(budget), severity },
    value: percent / 100,
  }));
}

const dollars = (amount: bigint): number => sampleValue(amount, USD_DECIMALS);
const seconds = (time: Date | null): number | null => time && time.getTime() / 1000;

/** Worked out from the exact amounts, so that $8 of $10 is never a hair under a threshold of 0.8. */
function ratioOf({ spend_usd, effective_limit_usd }: BudgetStatus): number {
  if (effective_limit_usd === 0n) return spend_usd > 0n ? 1 : 0;
  return sampleValue((spend_usd * 10n ** 12n) / effective_limit_usd, 12);
}

/** Gauges for `budgetsMax` of these budgets, each tenant's fullest, in their current periods. */
export function budgetFamilies(budgets: readonly BudgetStatus[], budgetsMax: number): Family[] {
  const fullestFirst = budgets.toSorted((a, b) => b.percentage - a.percentage);
  const served = inTurns(fullestFirst, ({ tenant_id }) => tenant_id).slice(0, budgetsMax);
  const perBudget = (name: string, help: string, read: (budget: BudgetStatus) => number | null): Family =>
    gauge(
      `spanledger_budget_${name}`,
      help,
      served.flatMap((budget) => {
        const value = read(budget);
        return value === null ? [] : [{ labels: labelsOf(budget), value }];
      }),
    );
  return [
    perBudget("limit_usd", "A budget's limit with its approved increases, in US dollars.", (budget) =>
      dollars(budget.effective_limit_usd),
    ),
    perBudget("spend_usd", "Spend in a budget's current period, in US dollars.", (budget) => dollars(budget.spend_usd)),
    perBudget("ratio", "A budget's spend over its limit.", ratioOf),
    perBudget("start_timestamp_seconds", "When a budget's period began.", (budget) => seconds(budget.period_start)),
    perBudget("reset_timestamp_seconds", "When a budget's period ends.", (budget) => seconds(budget.resets_at)),
    gauge(
      "spanledger_budget_threshold",
      "The share of its limit at which a budget reaches each severity.",
      served.flatMap(thresholdSamples),
    ),
    gauge("spanledger_budgets_omitted", "Active budgets that metrics.budgets_max leaves out, emptiest first.", [
      { labels: {}, value: budgets.length - served.length },
    ]),
  ];
}

export const uncheckedFamily = (totals: Awaited<ReturnType<typeof uncheckedTotals>>): Family => ({
  name: "spanledger_unchecked_calls_total",
  help: "Calls that apps made without a budget check, as their guards reported them.",
  type: "counter",
  values: totals.map(({ tenant_id, reason, calls }) => ({ labels: { tenant: tenant_id, reason }, value: calls })),
});
