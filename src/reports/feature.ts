import type { FeatureFactory } from "../feature.ts";
import { eraseFromRollups, rollupProjection } from "../ledger/rollups/projection.ts";
import { Exporter } from "./exporter.ts";
import { usageRoutes } from "./routes/usage.ts";

export const reportsFeature: FeatureFactory = (app) => {
  const exporter = new Exporter(app.db);
  return {
    routes: [...usageRoutes(app.db, exporter)],
    projections: [rollupProjection],
    eraseUser: eraseFromRollups,
  };
};
