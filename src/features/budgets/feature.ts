import type { Registry } from "prom-client";
import type { Ledger } from "../../ledger/ledger.ts";
import type { Log } from "../../platform/log.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { repeat, stopAll } from "../../platform/repeat.ts";
import type { AlertsConfig } from "../alerts/index.ts";
import { repeatReview } from "../alerts/index.ts";
import type { Feature } from "../feature.ts";
import type { CheckerDeps } from "./check.ts";
import { applyConfiguredRules } from "./configured.ts";
import { eraseFromBudgets } from "./erase.ts";
import { reviewOverruns } from "./overruns.ts";
import { budgetProjection } from "./projection.ts";
import { sweepReservations } from "./reservations.ts";
import { auditRoute } from "./routes/audit.ts";
import { budgetRoutes } from "./routes/budgets.ts";
import { guardRoutes } from "./routes/guard.ts";
import { increaseRoutes } from "./routes/increases.ts";
import { limitRoutes } from "./routes/limits.ts";
import { previewRoutes } from "./routes/previews.ts";
import { mergeOldUnchecked } from "./unchecked.ts";

const SWEEP_MS = 60_000;

type BudgetsDeps = CheckerDeps & {
  readonly log: Log;
  readonly reads: Queryable;
  readonly ledger: Ledger;
  readonly registry: Registry;
  readonly config: { readonly alerts: AlertsConfig };
};

export const budgetsFeature = (deps: BudgetsDeps): Feature => ({
  routes: [
    ...budgetRoutes(deps.db, deps.reads, deps.ledger, deps.config.alerts.channels),
    ...limitRoutes(deps.db),
    ...previewRoutes(deps.db),
    ...guardRoutes(deps),
    ...increaseRoutes(deps.db),
    auditRoute(deps.db),
  ],
  projections: [budgetProjection],
  eraseUser: eraseFromBudgets,
  async start() {
    const { db, log, config } = deps;
    await applyConfiguredRules(db, config.budgets, config.alerts.channels);
    return stopAll([
      repeat("Sweeping reservations", SWEEP_MS, log, () => sweepReservations(db)),
      repeat("Merging old counts of unchecked calls", SWEEP_MS, log, () => mergeOldUnchecked(db)),
      ...(config.alerts.forecasts.enabled ? [repeatReview(deps, "Forecasting budgets", () => reviewOverruns(db))] : []),
    ]);
  },
});
