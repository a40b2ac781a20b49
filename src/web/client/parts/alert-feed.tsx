import type { VNode } from "preact";
import type { Alert } from "../api/answers.ts";
import { change } from "../api/http.ts";
import { moment, sentence } from "../format.ts";
import type { Place } from "../state/place.ts";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Badge } from "../ui/blocks.tsx";
import { Button } from "../ui/buttons.tsx";
import { Link } from "../ui/link.tsx";
import { toastWithUndo } from "../ui/toasts.tsx";
import { spendUnder } from "./covered.ts";
import { Deliveries } from "./deliveries.tsx";

function causeOf(place: Place, { kind, scope, period_start: start, ends_at: end }: Alert): Place {
  if (kind === "increase_requested") return place.at("increases");
  if (kind === "spend_anomaly") return spendUnder(place, { scope, start, end }).at("why", { against: "week" });
  return kind === "unpriced_model" ? place.unfiltered().at("health") : spendUnder(place, { scope, start, end });
}

function statusOf({ status, acknowledged_by, escalated_at }: Alert): string {
  if (status === "pending") return escalated_at ? " · Escalated" : "";
  return status === "resolved" ? " · Resolved" : ` · Acknowledged by ${acknowledged_by}`;
}

async function mark({ id, title }: Alert, verb: string): Promise<void> {
  await change("POST", `/costs/alerts/${id}/${verb}`);
  if (verb === "resolve") toastWithUndo(`Resolved: ${title}`, () => change("POST", `/costs/alerts/${id}/reopen`));
}

export function AlertFeed({ alerts, brief }: { alerts: readonly Alert[]; brief?: boolean }): VNode {
  const place = usePlace();
  const { isAdmin } = useCaller();
  const action = (alert: Alert, verb: string): VNode => (
    <Button
      class={verb === "resolve" ? "quiet small" : "small"}
      label={`${sentence(verb)}: ${alert.title}`}
      onClick={() => mark(alert, verb)}
    >
      {sentence(verb)}
    </Button>
  );
  return (
    <ul class="feed">
      {alerts.map((alert) => (
        <li key={alert.id}>
          <div>
            <Link class="plain" to={causeOf(place, alert)}>
              {alert.title}
            </Link>
            {!brief && <p>{alert.message}</p>}
            <p class="muted">
              <Badge tone={alert.status === "resolved" ? "neutral" : alert.severity}>{sentence(alert.severity)}</Badge>{" "}
              {moment(alert.created_at, place.zone)}
              {statusOf(alert)}
            </p>
            {!brief && <Deliveries of={alert.deliveries} />}
          </div>
          {isAdmin && (
            <div class="actions">
              {alert.status === "pending" && action(alert, "acknowledge")}
              {alert.status !== "resolved" && !brief && action(alert, "resolve")}
            </div>
          )}
        </li>
      ))}
    </ul>
  );
}
