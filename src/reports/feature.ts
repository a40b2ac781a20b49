import { openApiRoute } from "../api/openapi.ts";
import type { FeatureFactory } from "../feature.ts";
import { eraseFromRollups, rollupProjection } from "../ledger/rollups/projection.ts";
import { Exporter } from "./exporter.ts";
import { analyticsRoutes } from "./routes/analytics.ts";
import { financeRoutes } from "./routes/finance.ts";
import { insightRoutes } from "./routes/insights.ts";
import { usageRoutes } from "./routes/usage.ts";

export const reportsFeature: FeatureFactory = (app) => {
  const exporter = new Exporter(app.db);
  return {
    routes: [
      ...usageRoutes(app.db, exporter),
      ...insightRoutes(app, exporter),
      ...financeRoutes(app.db, exporter),
      ...analyticsRoutes(app.db, exporter),
      openApiRoute(app.routes),
    ],
    projections: [rollupProjection],
    eraseUser: eraseFromRollups,
  };
};
