import { audit } from "../../platform/access/audit.ts";
import type { Caller } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Database, Transaction } from "../../platform/postgres/database.ts";
import { idParams } from "../../query/listing.ts";
import { alertAnswer } from "./answers.ts";
import type { ChannelConfig } from "./config.ts";
import { answerOf } from "./deliveries.ts";
import { findAlert, requireAuthority } from "./queries.ts";

/** Nothing looks at a resolved alert's cause, so one that was reopened much later could be out of date. */
const UNDO_MINUTES = 10;

// Resolving by hand writes its audit entry in the same transaction, so the two have the same time. The channels were
// told that the alert had ended, so it is raised to them again.
const REOPEN = `
  with reopened as (
    update alerts a set resolved_at = null,
      status = case when acknowledged_at is null then 'pending' else 'acknowledged' end
    where id = $1 and status = 'resolved' and resolved_at > now() - interval '${UNDO_MINUTES} minutes'
      and exists (select from audit_log
        where at = a.resolved_at and action = 'alert.resolved' and detail ->> 'id' = a.id::text)
      and (budget_id is null or exists (select from budgets where id = a.budget_id and updated_at < a.resolved_at))
      and not exists (select from budget_increases where budget_id = a.budget_id and decided_at > a.resolved_at)
    returning id)
  insert into alert_events (alert_id, type) select id, 'raised' from reopened`;

async function reopen(tx: Transaction, id: string, caller: Caller): Promise<void> {
  const alert = await findAlert(tx, id, caller.tenantId);
  await requireAuthority(tx, alert, caller);
  if (alert.status !== "resolved") return;
  if (!(await tx.query(REOPEN, [id])).rowCount) {
    const message = `An alert can be reopened only if it was resolved by hand in the last ${UNDO_MINUTES} minutes, and its budget has not changed since.`;
    throw new UserError("cannot_reopen", message, 409);
  }
  await audit(tx, { actor: caller.name, tenantId: alert.tenant_id, action: "alert.reopened", detail: { id } });
}

export const reopenRoute = (db: Database, channels: readonly ChannelConfig[]): Route =>
  route({
    method: "POST",
    path: "/costs/alerts/{id}/reopen",
    summary: "Undo the resolving of an alert by hand",
    role: "admin",
    params: idParams,
    response: alertAnswer,
    async handle({ params: { id }, caller }) {
      await db.transaction((tx) => reopen(tx, id, caller));
      return answerOf(db, await findAlert(db, id, caller.tenantId), channels, caller.tenantId);
    },
  });
