import { createHash } from "node:crypto";
import { toJson } from "../../platform/json.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { type Alert, type AlertEvent, type Severity, severitiesFrom } from "./alert.ts";
import { oneLine } from "./wording.ts";

type Figures = "budget_id" | "budget_name" | "threshold" | "spend_usd" | "limit_usd" | "expected_usd";

export interface NewAlert
  extends Pick<Alert, "kind" | "severity" | "title" | "message" | "scope">,
    Partial<Pick<Alert, Figures | "period_start" | "ends_at">> {
  /** With the kind and the scope, what makes it this alert and no other. */
  readonly about: readonly (string | number | null)[];
}

/** Spans come late. An alert about a period that ended this recently is still news; an older one is only a record. */
const NEWS_GRACE = "interval '1 hour'";
const ALERTS_PER_STATEMENT = 2_000;

function identityOf({ kind, scope, about }: Pick<NewAlert, "kind" | "scope" | "about">): string {
  const conditions = Object.entries(scope).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash("sha256")
    .update(JSON.stringify([kind, conditions, about]))
    .digest("hex");
}

const rowOf = (alert: NewAlert): NewAlert & { identity: string } => ({
  ...alert,
  identity: identityOf(alert),
  title: oneLine(alert.title),
  message: oneLine(alert.message),
});

// A threshold that spend fell back under and then crossed again reopens its alert. That is announced only if the
// limit has changed in between, which `created_at` shows.
const RAISE = `
  with raised as (
    insert into alerts as old (identity, kind, severity, title, message, scope, budget_id, budget_name, threshold,
      period_start, spend_usd, limit_usd, expected_usd, ends_at, created_at, status, resolved_at)
    select decode(identity, 'hex'), kind, severity, title, message, scope, budget_id, budget_name, threshold,
      period_start, spend_usd, limit_usd, expected_usd, ends_at, statement_timestamp(),
      case when ends_at < now() - ${NEWS_GRACE} then 'resolved' else 'pending' end,
      case when ends_at < now() - ${NEWS_GRACE} then now() end
    from jsonb_to_recordset($1) as alert (identity text, kind text, severity text, title text, message text,
      scope jsonb, budget_id uuid, budget_name text, threshold integer, period_start timestamptz, spend_usd numeric,
      limit_usd numeric, expected_usd numeric, ends_at timestamptz)
    on conflict (identity) do update set
      (title, message, spend_usd, limit_usd) = (excluded.title, excluded.message, excluded.spend_usd, excluded.limit_usd),
      (budget_name, period_start, ends_at) = (excluded.budget_name, excluded.period_start, excluded.ends_at),
      (status, resolved_at, acknowledged_at, acknowledged_by) = ('pending', null, null, null),
      created_at = case when old.limit_usd = excluded.limit_usd then old.created_at else excluded.created_at end,
      escalated_at = case when old.limit_usd = excluded.limit_usd then old.escalated_at end
    where old.kind = 'budget_threshold' and old.status = 'resolved' and excluded.status = 'pending'
    returning id, status, created_at
  )
  insert into alert_events (alert_id, type)
  select id, 'raised' from raised where status = 'pending' and created_at = statement_timestamp()`;

export async function hasAlert(db: Queryable, alert: Pick<NewAlert, "kind" | "scope" | "about">): Promise<boolean> {
  return Boolean(
    (await db.query("select from alerts where identity = decode($1, 'hex')", [identityOf(alert)])).rowCount,
  );
}

/** Raises those that do not exist yet. Each goes into the outbox with it, so neither can be lost alone. */
export async function raiseAlerts(db: Queryable, alerts: readonly NewAlert[]): Promise<void> {
  const distinct = [...new Map(alerts.map(rowOf).map((row) => [row.identity, row])).values()];
  for (let start = 0; start < distinct.length; start += ALERTS_PER_STATEMENT) {
    await db.query(RAISE, [toJson(distinct.slice(start, start + ALERTS_PER_STATEMENT))]);
  }
}

/** Gives those that are open these words and figures. Nobody is told again. */
export async function restateAlerts(db: Queryable, alerts: readonly NewAlert[]): Promise<void> {
  if (alerts.length === 0) return;
  await db.query(
    `update alerts set (title, message, budget_name, spend_usd, limit_usd, period_start, ends_at)
       = (new.title, new.message, new.budget_name, new.spend_usd, new.limit_usd, new.period_start, new.ends_at)
     from jsonb_to_recordset($1) as new (identity text, title text, message text, budget_name text, spend_usd numeric,
       limit_usd numeric, period_start timestamptz, ends_at timestamptz)
     where alerts.identity = decode(new.identity, 'hex') and status <> 'resolved'`,
    [toJson(alerts.map(rowOf))],
  );
}

async function advance(db: Queryable, event: AlertEvent, set: string, where: string, values: unknown[]): Promise<void> {
  await db.query(
    `with changed as (update alerts set ${set} where ${where} returning id)
     insert into alert_events (alert_id, type) select id, '${event}' from changed`,
    values,
  );
}

/** Resolves the open alerts that an SQL condition picks. */
export function resolveAlerts(db: Queryable, where: string, values: unknown[]): Promise<void> {
  const set = "status = 'resolved', resolved_at = now()";
  return advance(db, "resolved", set, `status <> 'resolved' and (${where})`, values);
}

export function resolveAlertAbout(db: Queryable, alert: Pick<NewAlert, "kind" | "scope" | "about">): Promise<void> {
  return resolveAlerts(db, "identity = decode($1, 'hex')", [identityOf(alert)]);
}

export function acknowledgeAlert(db: Queryable, id: string, actor: string): Promise<void> {
  const set = "status = 'acknowledged', acknowledged_at = now(), acknowledged_by = $2";
  return advance(db, "acknowledged", set, "id = $1 and status = 'pending'", [id, actor]);
}

// Sweeps pass over rows that are locked, so they neither wait for a fold nor deadlock with one.
const unlocked = (where: string): string => `id in (select id from alerts where ${where} for update skip locked)`;

/** One that was raised late stays open for as long as it is news. */
export function resolveEndedAlerts(db: Queryable): Promise<void> {
  const ended = `status <> 'resolved' and ends_at < now() and (created_at < ends_at or ends_at < now() - ${NEWS_GRACE})`;
  return resolveAlerts(db, unlocked(ended), []);
}

export function escalateAlerts(db: Queryable, afterMinutes: number, leastSeverity: Severity): Promise<void> {
  const due = `status = 'pending' and escalated_at is null and severity = any($2)
    and created_at <= now() - $1::float8 * interval '1 minute'`;
  return advance(db, "escalated", "escalated_at = now()", unlocked(due), [afterMinutes, severitiesFrom(leastSeverity)]);
}
