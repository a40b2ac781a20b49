// The platform's budgets and limits that name no tenant. They are not in a tenant's lists, but they bind its calls.

import type { VNode } from "preact";
import type { PlatformRules } from "../../api/answers.ts";
import { costNews } from "../../api/live.ts";
import { type Loaded, useApi } from "../../api/use-api.ts";
import { dayIn } from "../../days.ts";
import { shortDay, usd } from "../../format.ts";
import { percentUsed, toneOf } from "../../parts/gauge.tsx";
import { useCaller } from "../../state/session.ts";
import { Badge, Bar } from "../../ui/blocks.tsx";
import { PERIODS } from "./budget-fields.tsx";
import { coverage } from "./scoped-rule.tsx";

type PlatformBudget = PlatformRules["budgets"][number];

/** A caller who sees every tenant has them in its own lists, and so gets none here. `isSettled` once that is known. */
export function usePlatformRules(): Loaded<PlatformRules> & { readonly isSettled: boolean } {
  const isAsked = useCaller().tenant_id !== null;
  const loaded = useApi<PlatformRules>(isAsked ? "/api/v1/budgets/platform" : null, {}, costNews);
  return { ...loaded, isSettled: !isAsked || loaded.data !== undefined };
}

export function PlatformBudgetCard({ budget }: { budget: PlatformBudget }): VNode {
  const { name, each, figures, is_used_up, resets_at } = budget;
  const fullest = each && each !== "tenant_id" && figures?.member?.[each];
  const state = budget.hard_limit ? "Used up: checked calls are denied" : "Used up";
  return (
    <article class="card budget" aria-label={name}>
      <div class="gauge">
        <div>
          <strong class="clipped">{name}</strong>
          {figures && <strong>{percentUsed(figures)}</strong>}
        </div>
        {figures && <Bar share={figures.percentage / 100} tone={toneOf(figures)} />}
        <div class="muted figures">
          <span>
            {figures ? `${usd(figures.spend_usd)} of ${usd(figures.effective_limit_usd)}` : "Shared by all tenants"}
          </span>
          {resets_at && <span>Resets {shortDay(dayIn(budget.time_zone, new Date(resets_at)))}</span>}
          {fullest && <span class="clipped">Fullest: {fullest}</span>}
        </div>
      </div>
      <div class="badges">
        {is_used_up && <Badge tone="critical">{state}</Badge>}
        <Badge>{PERIODS[budget.period]}</Badge>
        {budget.hard_limit && <Badge tone="info">Hard limit</Badge>}
        {budget.auto_downgrade && <Badge tone="info">Downgrades</Badge>}
      </div>
      <p class="muted">
        {coverage(budget)}
        {!figures && " · Only the platform sees its amounts."}
      </p>
      <footer class="actions">
        <Badge>Set by the platform</Badge>
      </footer>
    </article>
  );
}
