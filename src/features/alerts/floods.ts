// Alerts with one cause, such as all the members of one budget, are a flood. A channel hears of a flood in one notice
// soon after it begins. Those that follow are held, and go in one more notice when the flood has ended.

import { createHash } from "node:crypto";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Alert, AlertEvent } from "./alert.ts";
import type { AlertsConfig } from "./config.ts";

/** The longest that an alert is held if someone may have to act on it at once. */
const URGENT_HOLD_SECONDS_MAX = 15 * 60;

export interface Flood {
  /** A hash, since it goes into an index and a model's name can be long. */
  readonly key: string;
  readonly isUrgent: boolean;
}

export interface FloodFacts extends Pick<Alert, "kind" | "severity" | "budget_id" | "threshold"> {
  readonly type: AlertEvent;
  readonly model: string | null;
  readonly has_members: boolean;
}

/** What an alert has in common with the others of its flood, or null if there can be no others. */
function causeOf({ kind, budget_id, threshold, model, has_members }: FloodFacts): unknown[] | null {
  if (kind === "unpriced_model") return [model];
  if (kind === "spend_anomaly") return [];
  return has_members ? [budget_id, threshold] : null;
}

export function floodOf(facts: FloodFacts): Flood | null {
  const { type, kind, severity } = facts;
  const cause = causeOf(facts);
  if (cause === null) return null;
  const isUrgent = severity === "critical" || kind === "increase_requested" || kind === "spend_anomaly";
  const key = createHash("sha256")
    .update(JSON.stringify([type, kind, severity, ...cause]))
    .digest("base64url");
  return { key, isUrgent };
}

/** One event of an alert, on its way into a channel's queue. */
export interface Queued {
  readonly type: AlertEvent;
  readonly alert_id: string;
  /** Empty for an alert that is about no one tenant. */
  readonly tenant_id: string;
}

const GATHERING = "channel = $1 and flood = $2 and notice_id is null and delivered_at is null";

/** Whether a channel has heard of a flood that has not ended since. */
async function hasHeard(tx: Queryable, channel: string, key: string, quietSeconds: number): Promise<boolean> {
  const { rows } = await tx.query<{ has_heard: boolean }>(
    `select coalesce(
       (select is_held from alert_deliveries where ${GATHERING} order by created_at limit 1),
       exists (select from alert_deliveries where channel = $1 and flood = $2 and notice_id is not null
         and (delivered_at is null or delivered_at > now() - make_interval(secs => $3)))) as has_heard`,
    [channel, key, quietSeconds],
  );
  return rows[0]?.has_heard ?? false;
}

/**
 * Queues a channel's new deliveries of one flood. The oldest that waits takes all the others with it, so only its time
 * is moved on. Each of the others is due at the latest time allowed, in case the oldest is erased.
 */
export async function joinFlood(
  tx: Queryable,
  config: AlertsConfig["floods"],
  channel: string,
  { key, isUrgent }: Flood,
  deliveries: readonly Queued[],
): Promise<void> {
  const holdSecondsMax = Math.min(config.hold_hours_max * 3_600, isUrgent ? URGENT_HOLD_SECONDS_MAX : Infinity);
  const quietSeconds = Math.min(config.quiet_minutes * 60, holdSecondsMax);
  const isHeld = await hasHeard(tx, channel, key, quietSeconds);
  await tx.query(
    `insert into alert_deliveries (channel, flood, is_held, due_at, next_attempt_at, type, alert_id, tenant_id)
     select $1, $2, $3, due, due, type, alert_id, tenant_id
     from jsonb_to_recordset($5) delivery (type text, alert_id uuid, tenant_id text),
       (select now() + make_interval(secs => $4) as due) timing`,
    [channel, key, isHeld, isHeld ? holdSecondsMax : config.gather_seconds, JSON.stringify(deliveries)],
  );
  if (!isHeld) return;
  await tx.query(
    `update alert_deliveries d set due_at = oldest.due, next_attempt_at = oldest.due
     from (select id, least(now() + make_interval(secs => $3), created_at + make_interval(secs => $4)) as due
       from alert_deliveries where ${GATHERING} order by created_at limit 1) oldest
     where d.id = oldest.id and d.notice_id is null`,
    [channel, key, quietSeconds, holdSecondsMax],
  );
}

/** Makes all that waits of a flood one notice. Later alerts stay out of it, so every attempt sends the same ones. */
export async function closeNotice(db: Queryable, channel: string, key: string, noticeId: string): Promise<void> {
  await db.query(
    `update alert_deliveries set notice_id = $3, due_at = least(due_at, now()), next_attempt_at = now()
     where ${GATHERING}`,
    [channel, key, noticeId],
  );
}
