import type { Ledger } from "../../ledger/ledger.ts";
import { tendBounds } from "../../ledger/rollups/bounds.ts";
import { tendDeferredTotals } from "../../ledger/rollups/deferred.ts";
import { eraseFromRollups, rollupProjection } from "../../ledger/rollups/projection.ts";
import { eraseFromTagTotals } from "../../ledger/rollups/tag-erasure.ts";
import { tagProjection } from "../../ledger/rollups/tag-projection.ts";
import { openApiRoute } from "../../platform/http/openapi.ts";
import type { Route } from "../../platform/http/route.ts";
import type { Log } from "../../platform/log.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { repeat } from "../../platform/repeat.ts";
import { shareOf } from "../../query/turns.ts";
import type { Feature } from "../feature.ts";
import { withCustomerAnswers } from "./customer/routes.ts";
import { EXPORT_CONNECTIONS, Exporter } from "./exporter.ts";
import { analyticsRoutes } from "./routes/analytics.ts";
import { financeRoutes } from "./routes/finance.ts";
import { insightRoutes } from "./routes/insights.ts";
import { usageRoutes } from "./routes/usage.ts";

const TEND_MS = 5_000;

interface ReportsDeps {
  readonly log: Log;
  readonly db: Database;
  readonly ledger: Ledger;
  readonly connectionsMax: number;
  /** Every route of the server, for the OpenAPI document. The list is complete before the first request. */
  readonly routes: readonly Route[];
}

export const reportsFeature = (deps: ReportsDeps): Feature => {
  const exporter = new Exporter(deps.db);
  const db = shareOf(deps.db, Math.floor((deps.connectionsMax - EXPORT_CONNECTIONS) / 2));
  return {
    routes: withCustomerAnswers(db, exporter, [
      ...usageRoutes(db, exporter),
      ...insightRoutes({ db, ledger: deps.ledger }, exporter),
      ...financeRoutes(db, exporter),
      ...analyticsRoutes(db, exporter),
      openApiRoute(deps.routes),
    ]),
    projections: [rollupProjection, tagProjection],
    start: () =>
      repeat("Keeping totals", TEND_MS, deps.log, async (signal) => {
        await tendBounds(deps.db, signal);
        await tendDeferredTotals(deps.db, signal);
      }),
    async eraseUser(tx, userId, tenantId) {
      await eraseFromRollups(tx, userId, tenantId);
      await eraseFromTagTotals(tx, userId, tenantId);
    },
  };
};
