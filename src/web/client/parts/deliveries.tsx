import type { VNode } from "preact";
import type { Alert } from "../api/answers.ts";
import { moment, plural, sentence } from "../format.ts";
import { usePlace } from "../state/router.ts";

type Delivery = Alert["deliveries"][number];

function stateOf({ status, channel, sent_at, attempts, error }: Delivery, zone: string): string {
  if (sent_at) return `sent to ${channel}, ${moment(sent_at, zone)}`;
  if (status === "failed")
    return `not sent to ${channel} after ${plural(attempts, "attempt")}, and will be tried again. ${error}`;
  return status === "held" ? `held for ${channel}, to go in one notice with others` : `waiting to go to ${channel}`;
}

/** Where and when an alert was sent. */
export function Deliveries({ of: deliveries }: { of: readonly Delivery[] }): VNode | null {
  const { zone } = usePlace();
  if (deliveries.length === 0) return null;
  return (
    <div class="deliveries">
      {deliveries.map((one, index) => (
        <small key={index} class={one.status === "failed" ? "text-critical" : undefined}>
          {sentence(one.event)}: {stateOf(one, zone)}
        </small>
      ))}
    </div>
  );
}
