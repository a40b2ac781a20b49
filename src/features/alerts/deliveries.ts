import type { Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import type { Alert } from "./alert.ts";
import type { deliveryAnswer } from "./answers.ts";
import { channelsKnownTo } from "./audience.ts";
import type { ChannelConfig } from "./config.ts";

/** Where and when one event of an alert was sent. */
export type Delivery = Answer<typeof deliveryAnswer>;

export interface DeliveredAlert extends Alert {
  readonly deliveries: Delivery[];
}

const DELIVERIES = `
  select alert_id, channel, type as event, created_at as queued_at, sent_at, attempts,
    case when sent_at is not null then 'sent' when last_error is not null then 'failed'
      when is_held and notice_id is null then 'held' else 'pending' end as status,
    case when sent_at is null then last_error end as error
  from (select *, coalesce(first_delivered_at, delivered_at) as sent_at from alert_deliveries) d
  where alert_id = any($1) and ($2::text[] is null or channel = any($2)) order by created_at, channel`;

/** Adds each alert's deliveries, oldest first. A caller of one tenant sees those to that tenant's channels alone. */
export async function withDeliveries(
  db: Queryable,
  alerts: readonly Alert[],
  channels: readonly ChannelConfig[],
  callerTenantId: string | null,
): Promise<DeliveredAlert[]> {
  const visible = callerTenantId === null ? null : channelsKnownTo(channels, callerTenantId).map(({ name }) => name);
  const byAlert = new Map<string, Delivery[]>(alerts.map(({ id }) => [id, []]));
  const { rows } = await db.query<Delivery & { alert_id: string }>(DELIVERIES, [[...byAlert.keys()], visible]);
  for (const { alert_id, ...delivery } of rows) byAlert.get(alert_id)?.push(delivery);
  return alerts.map((alert) => ({ ...alert, deliveries: byAlert.get(alert.id) ?? [] }));
}

/** One alert, as a route gives it. */
export async function answerOf(
  db: Queryable,
  alert: Alert,
  channels: readonly ChannelConfig[],
  callerTenantId: string | null,
): Promise<DeliveredAlert> {
  const [answer] = await withDeliveries(db, [alert], channels, callerTenantId);
  return answer ?? { ...alert, deliveries: [] };
}
