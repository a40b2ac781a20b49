import type { Alert, AlertKind } from "../alert.ts";
import type { ChannelOf } from "../config.ts";
import type { Notice } from "./notice.ts";
import { postJson, requireSuccess } from "./post.ts";

/** Alertmanager forgets its alerts when it restarts, so those that are open are sent again this often. */
export const REFRESH_MINUTES = 5;
/** Long enough that an outage of ours does not look like a recovery. */
const VALID_MS = 24 * 3_600_000;
const TEST_VALID_MS = 5 * 60_000;

const NAMES: Record<AlertKind, string> = {
  budget_threshold: "SpanledgerBudgetThreshold",
  forecast_overrun: "SpanledgerForecastOverrun",
  spend_anomaly: "SpanledgerSpendAnomaly",
  unpriced_model: "SpanledgerNewUnpricedModel",
  increase_requested: "SpanledgerIncreaseRequested",
};

/** Labels are an alert's identity there, so none of them changes during its life. */
const labelsOf = (alert: Alert): Record<string, string | undefined> => ({
  alertname: NAMES[alert.kind],
  alert_id: alert.id,
  severity: alert.severity,
  tenant: alert.tenant_id ?? undefined,
  project: alert.project_id ?? undefined,
  budget_id: alert.budget_id ?? undefined,
  budget: alert.budget_name ?? undefined,
  threshold: alert.threshold?.toString(),
  model: alert.kind === "unpriced_model" ? alert.scope.model : undefined,
});

/** Posts the alert's present state, whatever the event, to API v2. */
export async function sendAlertmanager(channel: ChannelOf<"alertmanager">, notice: Notice): Promise<void> {
  const { alert, at, subject, text } = notice;
  const startsAt = alert?.created_at ?? at;
  const endsMs = alert?.resolved_at?.getTime() ?? Date.now() + (alert ? VALID_MS : TEST_VALID_MS);
  const posted = {
    labels: alert ? labelsOf(alert) : { alertname: "SpanledgerTest", severity: "info" },
    annotations: { summary: alert?.title ?? subject, description: alert?.message ?? text },
    startsAt,
    endsAt: new Date(Math.max(endsMs, startsAt.getTime())),
  };
  const url = `${channel.url.replace(/\/+$/, "").replace(/\/api\/v2\/alerts$/, "")}/api/v2/alerts`;
  requireSuccess(await postJson(url, JSON.stringify([posted]), channel.headers));
}
