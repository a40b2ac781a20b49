import { type Database, lockKey, type Queryable } from "../../platform/postgres/database.ts";
import { audienceOf, type News } from "./audience.ts";
import { REFRESH_MINUTES } from "./channels/alertmanager.ts";
import type { AlertsConfig, ChannelConfig } from "./config.ts";
import { type Flood, type FloodFacts, floodOf, joinFlood, type Queued } from "./floods.ts";

const EVENTS_PER_TRANSACTION = 1_000;

interface Unrouted extends News, FloodFacts {
  readonly id: number;
  readonly alert_id: string;
}

// The alerts of a deleted budget are resolved all at once, and nothing says any more whether it had members.
const UNROUTED = `
  select e.id, e.alert_id, e.type, a.kind, a.severity, a.tenant_id, a.project_id, a.budget_id, a.threshold,
    a.scope ->> 'model' as model, b.each is not null or b.id is null as has_members,
    coalesce(b.channels, '{}') as named, (b.managed_by = 'tenant') is true as is_tenants,
    array(select channel from alert_deliveries where alert_id = a.id) as told
  from alert_events e join alerts a on a.id = e.alert_id left join budgets b on b.id = a.budget_id
  where e.position is null order by e.id limit ${EVENTS_PER_TRANSACTION} for key share of a`;

/** Alertmanager groups alerts itself. */
const groupsFloods = (channel: ChannelConfig): boolean => channel.type !== "alertmanager" && channel.group_floods;

async function queue(tx: Queryable, config: AlertsConfig, events: readonly Unrouted[]): Promise<void> {
  const alone: (Queued & { channel: string })[] = [];
  const floods = new Map<string, { channel: string; flood: Flood; deliveries: Queued[] }>();
  for (const event of events) {
    const delivery = { type: event.type, alert_id: event.alert_id, tenant_id: event.tenant_id ?? "" };
    const flood = floodOf(event);
    for (const channel of audienceOf(config.channels, event)) {
      if (flood === null || !groupsFloods(channel)) {
        alone.push({ ...delivery, channel: channel.name });
        continue;
      }
      const key = `${flood.key} ${channel.name}`;
      const joined = floods.get(key) ?? { channel: channel.name, flood, deliveries: [] };
      floods.set(key, joined);
      joined.deliveries.push(delivery);
    }
  }
  await tx.query(
    `insert into alert_deliveries (channel, type, alert_id, tenant_id)
     select * from jsonb_to_recordset($1) delivery (channel text, type text, alert_id uuid, tenant_id text)`,
    [JSON.stringify(alone)],
  );
  for (const { channel, flood, deliveries } of floods.values()) {
    await joinFlood(tx, config.floods, channel, flood, deliveries);
  }
}

/** Turns some new events into one delivery per channel that is to hear of them. Says whether more may be waiting. */
export async function routeEvents(db: Database, config: AlertsConfig): Promise<boolean> {
  if (!(await db.query("select from alert_events where position is null limit 1")).rowCount) return false;
  return db.transaction(async (tx) => {
    await tx.query(`select pg_advisory_xact_lock(${lockKey("alert_events")})`);
    const { rows: events } = await tx.query<Unrouted>(UNROUTED);
    await queue(tx, config, events);
    await tx.query(
      `with numbered as materialized (select unnest($1::bigint[]) as id, nextval('alert_event_positions') as position)
       update alert_events e set position = numbered.position from numbered where e.id = numbered.id`,
      [events.map(({ id }) => id)],
    );
    return events.length === EVENTS_PER_TRANSACTION;
  });
}

/** Queues the open alerts again for each Alertmanager. */
export async function refreshAlertmanagers(db: Queryable, channels: readonly ChannelConfig[]): Promise<void> {
  const names = channels.filter(({ type }) => type === "alertmanager").map(({ name }) => name);
  if (names.length === 0) return;
  await db.query(
    `update alert_deliveries d set delivered_at = null, attempts = 0, next_attempt_at = now(), due_at = now(),
       first_delivered_at = coalesce(first_delivered_at, delivered_at)
     from alerts a
     where a.id = d.alert_id and a.status <> 'resolved' and d.channel = any($1)
       and d.delivered_at < now() - interval '${REFRESH_MINUTES} minutes'`,
    [names],
  );
}

export interface ChannelStatus {
  readonly name: string;
  readonly type: ChannelConfig["type"];
  readonly waiting: number;
  readonly last_delivered_at: Date | null;
  /** Null once a message has gone through since. */
  readonly last_error: string | null;
}

export async function channelStatuses(db: Queryable, channels: readonly ChannelConfig[]): Promise<ChannelStatus[]> {
  const { rows } = await db.query<ChannelStatus>(
    `select name, type, last_delivered_at, last_error,
       (select count(*) from alert_deliveries where channel = name and delivered_at is null) as waiting
     from unnest($1::text[], $2::text[]) with ordinality configured (name, type, place)
     left join alert_channels using (name) order by place`,
    [channels.map(({ name }) => name), channels.map(({ type }) => type)],
  );
  return rows;
}
