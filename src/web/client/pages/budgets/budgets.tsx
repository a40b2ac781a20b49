import type { VNode } from "preact";
import type { Budget, BudgetList, Forecast, IncreaseList, PriceRuleList } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { alertNews, costNews } from "../../api/live.ts";
import { useApi } from "../../api/use-api.ts";
import { plural, usd } from "../../format.ts";
import { Gauge } from "../../parts/gauge.tsx";
import { OwnRulesNotice } from "../../parts/price-locks.tsx";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Empty, Notice } from "../../ui/blocks.tsx";
import { Opener } from "../../ui/dialog.tsx";
import { Link } from "../../ui/link.tsx";
import { Pager } from "../../ui/table.tsx";
import { BUDGET, PERIODS } from "./budget-fields.tsx";
import { Effects } from "./effects.tsx";
import { PlatformBudgetCard, usePlatformRules } from "./platform-rules.tsx";
import { coverage, NewRule, RuleActions } from "./scoped-rule.tsx";
import { History, Members } from "./standings.tsx";
import { UncheckedNotice } from "./unchecked.tsx";

function BudgetCard({ budget, forecast }: { budget: Budget; forecast?: Forecast }): VNode {
  const text = budget.each ? "Members" : "History";
  const notes = [
    budget.increase_usd > 0 && `${usd(budget.increase_usd)} added this period`,
    budget.channels.length > 0 && `Alerts go to ${budget.channels.join(", ")}`,
    budget.reserved_usd > 0 && `${usd(budget.reserved_usd)} reserved`,
    budget.unpriced_calls > 0 && plural(budget.unpriced_calls, "unpriced call"),
  ];
  return (
    <article class="card budget" aria-label={budget.name}>
      <Gauge budget={budget} runOuts={forecast?.budgets} />
      <div class="badges">
        <Badge>
          {PERIODS[budget.period]}
          {budget.period === "monthly" && budget.reset_day > 1 && `, from day ${budget.reset_day}`}
        </Badge>
        {budget.hard_limit && <Badge tone="info">Hard limit</Badge>}
        {budget.auto_downgrade && <Badge tone="info">Downgrades</Badge>}
      </div>
      <p class="muted">{[coverage(budget), ...notes].filter(Boolean).join(" · ")}</p>
      <Effects of={budget.effects} />
      <footer class="actions">
        <Opener text={text} label={`${text} of ${budget.name}`} title={budget.name} class="quiet small" drawer>
          {() => (budget.each ? <Members budget={budget} each={budget.each} /> : <History budget={budget} />)}
        </Opener>
        <RuleActions kind={BUDGET} rule={budget} />
      </footer>
    </article>
  );
}

function TenantsPrices(): VNode {
  return <OwnRulesNotice list={useApi<PriceRuleList>("/api/v1/prices/rules", usePlace().tenant).data} link />;
}

export function BudgetsPage(): VNode {
  const place = usePlace();
  const { seesAll } = useCaller();
  const list = useApi<BudgetList>(BUDGET.path, { ...place.tenant, page: place.page }, costNews);
  const platform = usePlatformRules();
  const above = place.page === 1 ? (platform.data?.budgets ?? []) : [];
  const forecast = useApi<Forecast>(`${USAGE}/forecast`, place.tenant);
  const asked = { ...place.tenant, status: "pending", limit: 1 };
  const pending = useApi<IncreaseList>("/api/v1/budgets/increases", asked, alertNews).data?.pagination.total;
  return (
    <>
      <div class="toolbar">
        <p class="muted">
          A budget alerts as it fills. A hard one also denies the calls that an app checks against it.
        </p>
        <NewRule kind={BUDGET} />
      </div>
      {seesAll && <TenantsPrices />}
      {Boolean(pending) && (
        <Notice tone="warning">
          <span>{plural(pending ?? 0, "increase request")} waiting for a decision.</span>
          <Link class="button small" to={place.at("increases")}>
            Review
          </Link>
        </Notice>
      )}
      <UncheckedNotice />
      {platform.error && <Notice tone="critical">The platform's budgets could not be read. {platform.error}</Notice>}
      <Async of={list}>
        {({ budgets, pagination }) => (
          <>
            {budgets.length + above.length === 0 && platform.isSettled && (
              <div class="card">
                <Empty title="No budgets yet">Set one for a project, a user, a model or everything.</Empty>
              </div>
            )}
            <div class="tiles">
              {above.map((budget) => (
                <PlatformBudgetCard key={budget.id} budget={budget} />
              ))}
              {budgets.map((budget) => (
                <BudgetCard key={budget.id} budget={budget} forecast={forecast.data} />
              ))}
            </div>
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </>
  );
}
