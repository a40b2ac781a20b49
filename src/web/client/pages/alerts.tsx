import type { VNode } from "preact";
import type { AlertList } from "../api/answers.ts";
import { alertNews } from "../api/live.ts";
import { useApi, useEvery } from "../api/use-api.ts";
import { AlertFeed } from "../parts/alert-feed.tsx";
import { go, usePlace } from "../state/router.ts";
import { Async, Card, Empty } from "../ui/blocks.tsx";
import { type Options, Picker } from "../ui/form.tsx";
import { Pager } from "../ui/table.tsx";

const STATES: Options = [
  ["open", "Open"],
  ["pending", "Pending"],
  ["acknowledged", "Acknowledged"],
  ["resolved", "Resolved"],
  ["all", "Any state"],
];

const SEVERITIES: Options = [
  ["", "Any severity"],
  ["critical", "Critical"],
  ["warning", "Warning"],
  ["info", "Info"],
];

const DELIVERIES_MS = 15_000;

export function AlertsPage(): VNode {
  const place = usePlace();
  // Not `status`, which is a filter on calls.
  const state = place.get("state") ?? "open";
  const severity = place.get("severity") ?? "";
  const query = { ...place.tenant, status: state === "all" ? null : state, severity, page: place.page, limit: 25 };
  const feed = useApi<AlertList>("/costs/alerts", query, alertNews);
  // No news comes when a message goes out.
  useEvery(feed, DELIVERIES_MS);
  return (
    <Card
      title="Alert feed"
      note="Budget thresholds, forecast overruns, anomalies, unpriced models and increase requests."
      actions={
        <>
          <Picker label="State" value={state} options={STATES} onChange={(one) => go(place.with({ state: one }))} />
          <Picker
            label="Severity"
            value={severity}
            options={SEVERITIES}
            onChange={(one) => go(place.with({ severity: one }))}
          />
        </>
      }
    >
      <Async of={feed}>
        {({ alerts, pagination }) => (
          <>
            {alerts.length > 0 ? <AlertFeed alerts={alerts} /> : <Empty title="No such alerts" good />}
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}
