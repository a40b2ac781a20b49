import { audit } from "../../platform/access/audit.ts";
import type { Caller } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { isUuid } from "../../platform/uuid.ts";
import { ALERT_COLUMNS, type Alert, type AlertKind, type AlertStatus, type Severity } from "./alert.ts";
import { acknowledgeAlert, resolveAlerts } from "./life-cycle.ts";

export interface AlertFilter {
  /** Null is every tenant, and the organisation. */
  readonly tenantId: string | null;
  /** With a tenant: also the alerts of no one tenant, which only the platform may see. */
  readonly shared?: boolean;
  readonly id?: string;
  readonly project_id?: string;
  readonly budget_id?: string;
  /** "open" is pending or acknowledged. */
  readonly status?: AlertStatus | "open";
  readonly severity?: Severity;
  readonly kind?: AlertKind;
}

const MATCHING = `alerts
  where ($1::text is null or tenant_id = $1 or ($2 and tenant_id is null)) and ($3::uuid is null or id = $3)
    and ($4::text is null or project_id = $4) and ($5::uuid is null or budget_id = $5)
    and ($6::text is null or status = $6 or ($6 = 'open' and status <> 'resolved'))
    and ($7::text is null or severity = $7) and ($8::text is null or kind = $8)`;

function valuesOf({
  tenantId,
  shared = false,
  id,
  project_id,
  budget_id,
  status,
  severity,
  kind,
}: AlertFilter): unknown[] {
  return [tenantId, shared, id, project_id, budget_id, status, severity, kind];
}

/** Newest first. */
export async function listAlerts(db: Queryable, filter: AlertFilter, limit: number, offset = 0): Promise<Alert[]> {
  const sql = `select ${ALERT_COLUMNS} from ${MATCHING} order by created_at desc, id limit $9 offset $10`;
  return (await db.query<Alert>(sql, [...valuesOf(filter), limit, offset])).rows;
}

export async function countAlerts(db: Queryable, filter: AlertFilter): Promise<number> {
  const { rows } = await db.query<{ total: number }>(`select count(*) as total from ${MATCHING}`, valuesOf(filter));
  return rows[0]?.total ?? 0;
}

export async function findAlert(db: Queryable, id: string, tenantId: string | null): Promise<Alert> {
  const [alert] = isUuid(id) ? await listAlerts(db, { id, tenantId }, 1) : [];
  if (!alert) throw new UserError("no_such_alert", "There is no alert with that id.", 404);
  return alert;
}

/** The alert is how the platform hears of a request that only it can decide, so the tenant that asks cannot silence it. */
export async function requireAuthority(db: Queryable, { kind, budget_id }: Alert, caller: Caller): Promise<void> {
  if (caller.tenantId === null || kind !== "increase_requested") return;
  const { rowCount } = await db.query("select from budgets where id = $1 and managed_by <> 'tenant'", [budget_id]);
  if (!rowCount) return;
  const message = "The platform decides this request, so it takes a platform key to acknowledge or resolve its alert.";
  throw new UserError("forbidden", message, 403);
}

/** An alert only moves forward here, so doing this twice, or too late, changes nothing. */
export function markAlert(
  db: Database,
  id: string,
  status: "acknowledged" | "resolved",
  caller: Caller,
): Promise<Alert> {
  return db.transaction(async (tx) => {
    const before = await findAlert(tx, id, caller.tenantId);
    await requireAuthority(tx, before, caller);
    await (status === "resolved" ? resolveAlerts(tx, "id = $1", [id]) : acknowledgeAlert(tx, id, caller.name));
    const after = await findAlert(tx, id, null);
    if (after.status !== before.status) {
      await audit(tx, { actor: caller.name, tenantId: after.tenant_id, action: `alert.${status}`, detail: { id } });
    }
    return after;
  });
}
