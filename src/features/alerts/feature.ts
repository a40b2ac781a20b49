import type { Registry } from "prom-client";
import type { Ledger } from "../../ledger/ledger.ts";
import type { Authenticator } from "../../platform/access/authenticator.ts";
import type { Log } from "../../platform/log.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { repeat, type Stop, stopAll } from "../../platform/repeat.ts";
import type { PriceBook } from "../../pricing/book/price-book.ts";
import type { Feature } from "../feature.ts";
import { eraseFromCauses, reviewAnomalies } from "./anomalies.ts";
import type { AlertsConfig } from "./config.ts";
import { deliverNext } from "./courier.ts";
import { queueDigest } from "./digest.ts";
import { registerOutboxGauges } from "./gauges.ts";
import { repeatReview } from "./jobs.ts";
import { escalateAlerts, resolveEndedAlerts } from "./life-cycle.ts";
import { recordCostUpdates } from "./live-feed.ts";
import { LiveStreams } from "./live-streams.ts";
import { refreshAlertmanagers, routeEvents } from "./outbox.ts";
import { reopenRoute } from "./reopen.ts";
import { alertRoutes, streamRoute } from "./routes.ts";
import { noticeUnpricedModels, resolvePricedModels } from "./unpriced.ts";

const POLL_MS = 400;
const CLOCK_MS = 10_000;

interface AlertsDeps {
  readonly db: Database;
  readonly reads: Queryable;
  readonly log: Log;
  readonly prices: PriceBook;
  readonly ledger: Ledger;
  readonly authenticator: Authenticator;
  readonly registry: Registry;
  readonly stopping: AbortSignal;
  readonly config: { readonly alerts: AlertsConfig };
}

/** An alert's deliveries are kept as long as it is. One that is still owed keeps its alert, however old. */
async function forgetOld(db: Queryable): Promise<void> {
  await db.query("delete from cost_updates where at < now() - interval '10 minutes'");
  await db.query("delete from alert_events where at < now() - interval '7 days' and position is not null");
  await db.query("delete from alert_deliveries where alert_id is null and delivered_at < now() - interval '30 days'");
  await db.query(`delete from alerts a where created_at < now() - interval '400 days'
    and resolved_at < now() - interval '400 days'
    and not exists (select from alert_deliveries where alert_id = a.id and delivered_at is null)`);
}

/** Repeats a step for as long as it says that there is more. */
const drain = (step: () => Promise<boolean>) => async (signal: AbortSignal) => {
  while (!signal.aborted && (await step()));
};

function start(deps: AlertsDeps, streams: LiveStreams): Stop {
  const { db, log } = deps;
  const config = deps.config.alerts;
  const { channels, escalation, anomalies } = config;
  return stopAll([
    repeat(
      "Routing alerts",
      POLL_MS,
      log,
      drain(() => routeEvents(db, config)),
    ),
    // Each channel has its own loop, so a dead one holds up no other.
    ...channels.map((channel) =>
      repeat(
        `Sending to "${channel.name}"`,
        POLL_MS,
        log,
        drain(() => deliverNext(deps, channel)),
      ),
    ),
    repeat("Feeding live streams", POLL_MS, log, () => streams.poll()),
    repeat("Ageing alerts", Math.min(CLOCK_MS, escalation.after_minutes * 60_000), log, async () => {
      await resolveEndedAlerts(db);
      if (escalation.enabled) await escalateAlerts(db, escalation.after_minutes, escalation.min_severity);
      await queueDigest(db, config);
    }),
    repeatReview(deps, "Tidying alerts", async () => {
      await resolvePricedModels(db, deps.prices);
      await refreshAlertmanagers(db, channels);
      await forgetOld(db);
    }),
    ...(anomalies.enabled ? [repeatReview(deps, "Looking for anomalies", () => reviewAnomalies(db, anomalies))] : []),
  ]);
}

export const alertsFeature = (deps: AlertsDeps): Feature => {
  const streams = new LiveStreams(deps);
  registerOutboxGauges(deps.registry, deps.db, deps.config.alerts.channels);
  return {
    routes: [
      ...alertRoutes(deps.db, deps.reads, deps.ledger, deps.config.alerts),
      reopenRoute(deps.db, deps.config.alerts.channels),
      streamRoute(deps.authenticator, streams),
    ],
    projections: [
      {
        name: "alerts",
        async fold(tx, batchIds) {
          await recordCostUpdates(tx, batchIds);
          if (deps.config.alerts.unpriced_models.enabled) await noticeUnpricedModels(tx, batchIds);
        },
        // It keeps no totals.
        verify: async () => [],
        rebuild: async () => {},
      },
    ],
    async eraseUser(tx, userId, tenantId) {
      const sql = "delete from alerts where scope ->> 'user_id' = $1 and ($2::text is null or tenant_id = $2)";
      await tx.query(sql, [userId, tenantId]);
      await eraseFromCauses(tx, userId, tenantId);
    },
    start: () => start(deps, streams),
  };
};
