import { accessFeature } from "../features/access/feature.ts";
import { alertsFeature } from "../features/alerts/feature.ts";
import { booksFeature } from "../features/books/feature.ts";
import { budgetsFeature } from "../features/budgets/feature.ts";
import { currencyFeature } from "../features/currency/feature.ts";
import { explainFeature } from "../features/explain/feature.ts";
import type { Feature } from "../features/feature.ts";
import { historyFeature } from "../features/history/feature.ts";
import { importsFeature } from "../features/imports/feature.ts";
import { langfuseFeature } from "../features/langfuse/feature.ts";
import { mappingsFeature } from "../features/mappings/feature.ts";
import { metricsFeature } from "../features/metrics/feature.ts";
import { operationsFeature } from "../features/operations/feature.ts";
import { pricesFeature } from "../features/prices/feature.ts";
import { reconciliationFeature } from "../features/reconciliation/feature.ts";
import { reportsFeature } from "../features/reports/feature.ts";
import { savingsFeature } from "../features/savings/feature.ts";
import { sourcesFeature } from "../features/sources/feature.ts";
import { receiverFeature } from "../ingest/receiver/feature.ts";
import { OutputHistory } from "../query/output-history.ts";
import { shareOf } from "../query/turns.ts";
import { consoleFeature } from "../web/feature.ts";
import { importKinds } from "./import-kinds.ts";
import type { Parts } from "./parts.ts";

/** Hands each feature the parts that it needs, without any input or output. Projections are folded in this order. */
export function buildFeatures(parts: Parts): Feature[] {
  const { config, log, db, prices, ledger, authenticator, tls, registry, stopping, routes } = parts;
  // Reads of the projections go through shares of the pool. The history of output is slow, so it has its own.
  const connections = Math.ceil(config.database.connections_max / 6);
  const reads = shareOf(db, connections);
  const outputHistory = new OutputHistory(shareOf(db, connections), log);
  const onGrpcListening = (port: number): void => {
    parts.ports.grpc = port;
  };
  return [
    // It starts first, so that the keys of the configuration are known before any port opens.
    accessFeature({ config: config.access, log, db, authenticator }),
    receiverFeature({ config, log, db, ledger, authenticator, tls, registry, onGrpcListening }),
    pricesFeature({ config, log, db, prices, ledger, registry, stopping }),
    reportsFeature({ log, db, ledger, routes, connectionsMax: config.database.connections_max }),
    // An explanation takes many statements, which must not hold up the reads of budgets and alerts.
    explainFeature({ reads: shareOf(db, connections) }),
    budgetsFeature({ config, log, db, reads, prices, ledger, registry, outputHistory }),
    alertsFeature({ config, log, db, reads, prices, ledger, authenticator, registry, stopping }),
    sourcesFeature({ log, db, reads, ledger, registry }),
    metricsFeature({ config: config.metrics, log, db, reads, ledger, registry }),
    langfuseFeature({ config, log, db, ledger, registry, stopping }),
    reconciliationFeature({ config, log, db, prices, registry, stopping }),
    currencyFeature({ db }),
    historyFeature({ log, db, prices, ledger, registry, stopping }),
    // The books come before mappings, because erasing a user from them reads that user's mappings.
    booksFeature({ log, prices, config, db, ledger }),
    mappingsFeature({ config, log, db, reads, ledger }),
    importsFeature({ log, db, registry, stopping, kinds: importKinds(parts) }),
    savingsFeature({ config, db, reads, prices, ledger, outputHistory }),
    operationsFeature({ config, log, db, ledger }),
    consoleFeature(log, authenticator),
  ];
}
