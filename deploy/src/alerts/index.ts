import { BOOK_ALERTS } from "./books.ts";
import { BUDGET_ALERTS } from "./budgets.ts";
import { HEALTH_ALERTS } from "./health.ts";
import { INGEST_ALERTS, INGEST_INPUTS } from "./ingest.ts";
import { toPrometheus, UNSEEN_RULE } from "./rule.ts";
import { SPEND_ALERTS, SPEND_BASELINES, SPEND_INPUTS } from "./spend.ts";
import { USAGE_ALERTS } from "./usage.ts";

/** The alert rules, and the recording rules that only they need. The rules of a group run in order. */
export const alertRules = {
  groups: [
    { name: "spanledger-alert-baselines", interval: "5m", rules: SPEND_BASELINES },
    { name: "spanledger-alert-inputs", rules: [UNSEEN_RULE, ...SPEND_INPUTS, ...INGEST_INPUTS] },
    { name: "spanledger-budget-alerts", rules: BUDGET_ALERTS.map(toPrometheus) },
    { name: "spanledger-usage-alerts", rules: [...SPEND_ALERTS, ...USAGE_ALERTS].map(toPrometheus) },
    {
      name: "spanledger-health-alerts",
      rules: [...HEALTH_ALERTS, ...INGEST_ALERTS, ...BOOK_ALERTS].map(toPrometheus),
    },
  ],
};
