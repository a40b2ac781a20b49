import { alertsFeature } from "./alerts/feature.ts";
import { budgetsFeature } from "./budgets/feature.ts";
import type { FeatureFactory } from "./feature.ts";
import { langfuseFeature } from "./importers/langfuse/feature.ts";
import { reconciliationFeature } from "./importers/reconciliation/feature.ts";
import { metricsFeature } from "./metrics/feature.ts";
import { operationsFeature } from "./operations/feature.ts";
import { pricesFeature } from "./prices/feature.ts";
import { receiverFeature } from "./receiver/feature.ts";
import { reportsFeature } from "./reports/feature.ts";
import { savingsFeature } from "./savings/feature.ts";
import { consoleFeature } from "./web/feature.ts";

/** Projections are folded in this order. */
export const FEATURES: readonly FeatureFactory[] = [
  receiverFeature,
  pricesFeature,
  reportsFeature,
  budgetsFeature,
  alertsFeature,
  metricsFeature,
  langfuseFeature,
  reconciliationFeature,
  savingsFeature,
  operationsFeature,
  consoleFeature,
];
