import { errorMessage } from "../../platform/errors.ts";
import { keepLease, releaseLease, takeLease } from "../../platform/jobs.ts";
import type { Log } from "../../platform/log.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { type Backoff, backoffMs } from "../../platform/retry.ts";
import { ALERT_COLUMNS, type Alert, type AlertEvent } from "./alert.ts";
import { DeliveryError, type Notice } from "./channels/notice.ts";
import { send, spacingSeconds } from "./channels/send.ts";
import type { AlertsConfig, ChannelConfig } from "./config.ts";
import { closeNotice } from "./floods.ts";
import { wordAlert, wordFlood } from "./messages.ts";

/** How long a channel stays with a replica that has died. A live one renews its lease while it sends. */
const LEASE_MS = 6_000;
const PAUSE_AFTER_REJECTION_MS = 1_000;
const MESSAGE_BACKOFF: Backoff = { firstMs: 1_000, maxMs: 3_600_000 };
const CHANNEL_BACKOFF: Backoff = {
  firstMs: 1_000,
  maxMs: 300_000,
  // A service's Retry-After is believed from a second up to an hour.
  whenAsked: (askedMs) => Math.min(Math.max(1_000, askedMs), 3_600_000),
};

export interface CourierDeps {
  readonly db: Database;
  readonly log: Log;
  readonly config: { readonly alerts: AlertsConfig };
}

interface Delivery {
  readonly id: string;
  readonly type: AlertEvent | "digest" | "statement";
  readonly alert_id: string | null;
  /** Empty for a notice that is about no one tenant. */
  readonly tenant_id: string;
  readonly title: string | null;
  readonly message: string | null;
  readonly created_at: Date;
  readonly attempts: number;
  readonly flood: string | null;
  readonly is_held: boolean;
  readonly notice_id: string | null;
}

/** The deliveries that make up the notice whose id is $1. */
const OF_NOTICE = "(notice_id = $1 or (id = $1 and notice_id is null))";

const noticeIdOf = ({ id, notice_id }: Delivery): string => notice_id ?? id;

const DUE = "alert_deliveries where channel = $1 and delivered_at is null and next_attempt_at <= now()";

/** The tenants take turns, in the order of their ids, so that one's flood of alerts does not hold up another's. */
const NEXT = `
  select * from (
    (select *, 1 as lap from ${DUE} and tenant_id > (select last_tenant_id from alert_channels where name = $1)
     order by tenant_id, next_attempt_at limit 1)
    union all
    (select *, 2 from ${DUE} order by tenant_id, next_attempt_at limit 1)) candidates
  order by lap limit 1`;

/** Gives null if the notice's alerts have just been erased. */
async function noticeOf({ db, config }: CourierDeps, delivery: Delivery): Promise<Notice | null> {
  const { type, title, message, created_at: at, is_held } = delivery;
  const id = noticeIdOf(delivery);
  if (type === "digest" || type === "statement") {
    return { id, type, at, subject: title ?? "", text: message ?? "", alert: null };
  }
  const { rows: alerts } = await db.query<Alert>(
    `select ${ALERT_COLUMNS} from alerts
     where id = any(array(select alert_id from alert_deliveries where ${OF_NOTICE})) order by created_at, scope::text`,
    [id],
  );
  const [alert] = alerts;
  if (!alert) return null;
  const consoleUrl = config.alerts.console_url;
  if (alerts.length === 1) return { id, type, at, ...wordAlert(type, alert, consoleUrl), alert };
  return { id, type, at, ...wordFlood(type, alert, alerts, is_held, consoleUrl), alert: null, flood: alerts };
}

/** A message that the service turns down waits by itself, so that it cannot hold up the ones behind it. */
function pausesAfter(error: unknown, failures: number, attempts: number): { channelMs: number; messageMs: number } {
  const { isRejection = false, askedMs = null } = error instanceof DeliveryError ? error : {};
  if (isRejection) return { channelMs: PAUSE_AFTER_REJECTION_MS, messageMs: backoffMs(MESSAGE_BACKOFF, attempts) };
  return { channelMs: backoffMs(CHANNEL_BACKOFF, failures, askedMs), messageMs: 0 };
}

/** Gives how long the channel is to pause. */
async function recordFailure(
  { db, log }: CourierDeps,
  name: string,
  delivery: Delivery,
  error: unknown,
): Promise<number> {
  const cause = errorMessage(error);
  const { rows } = await db.query<{ earlier: number }>(
    `insert into alert_channels as c (name, failures, last_error, last_tenant_id) values ($1, 1, $2, $3)
     on conflict (name) do update set failures = c.failures + 1, last_error = $2, last_tenant_id = $3
     returning failures - 1 as earlier`,
    [name, cause, delivery.tenant_id],
  );
  const failures = rows[0]?.earlier ?? 0;
  const { channelMs, messageMs } = pausesAfter(error, failures, delivery.attempts);
  // After a few attempts in its place, a message goes to the back, in case it is what the service chokes on.
  await db.query(
    `update alert_deliveries set attempts = attempts + 1, last_error = $2,
       next_attempt_at = case when $3::float8 > 0 or attempts >= 3
         then clock_timestamp() + $3::float8 * interval '1 millisecond' else next_attempt_at end
     where ${OF_NOTICE}`,
    [noticeIdOf(delivery), cause, messageMs],
  );
  const level = failures === 0 ? "warn" : "debug";
  log[level](`The alert channel "${name}" failed and will be retried: ${cause}`, { channel: name });
  return channelMs;
}

/**
 * Sends a channel's next notice, if one is due and no other replica is sending. Says whether one went out.
 * A notice is marked only after the service has taken it, so a crash in between repeats it and never loses it.
 */
export async function deliverNext(deps: CourierDeps, channel: ChannelConfig): Promise<boolean> {
  const { db } = deps;
  const { name } = channel;
  if (!(await db.query(`select from ${DUE} limit 1`, [name])).rowCount) return false;
  const lease = await takeLease(db, `alert_channel:${name}`, LEASE_MS);
  if (!lease) return false;
  // Another replica may have sent the notice since the first look.
  const [delivery] = (await db.query<Delivery>(NEXT, [name])).rows;
  if (!delivery) {
    await releaseLease(db, lease);
    return false;
  }
  if (delivery.flood !== null && delivery.notice_id === null) await closeNotice(db, name, delivery.flood, delivery.id);
  const notice = await noticeOf(deps, delivery);
  if (!notice) {
    await releaseLease(db, lease);
    return true;
  }
  try {
    await keepLease(db, lease, () => send(channel, notice));
  } catch (error) {
    await releaseLease(db, lease, await recordFailure(deps, name, delivery, error));
    return false;
  }
  await db.query(
    `with delivered as (update alert_deliveries set attempts = attempts + 1, delivered_at = now() where ${OF_NOTICE})
     insert into alert_channels (name, last_delivered_at, last_tenant_id) values ($2, now(), $3)
     on conflict (name) do update set failures = 0, last_error = null, last_delivered_at = now(), last_tenant_id = $3`,
    [notice.id, name, delivery.tenant_id],
  );
  await releaseLease(db, lease, spacingSeconds(channel) * 1000);
  return true;
}
