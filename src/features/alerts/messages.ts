// The words of a notice about one alert, or about a flood of them.

import { count, counted } from "../../platform/counts.ts";
import type { Alert, AlertEvent } from "./alert.ts";
import type { Notice } from "./channels/notice.ts";
import { describeScope, dollars, inTenant, oneLine, UNPRICED_ADVICE, utcMinute } from "./wording.ts";

type Words = Pick<Notice, "subject" | "text">;

const NAMED_MAX = 5;
/** Long names must not push the count of the rest out of a chat message. */
const LINE_LENGTH_MAX = 500;
const HEADINGS = { escalated: "unacknowledged", acknowledged: "acknowledged", resolved: "resolved" } as const;

const headingOf = (type: AlertEvent, { severity }: Alert): string =>
  type === "raised" ? `[${severity}]` : `[${severity}, ${HEADINGS[type]}]`;

const shortened = (line: string): string =>
  line.length <= LINE_LENGTH_MAX ? line : `${line.slice(0, LINE_LENGTH_MAX - 1).replace(/\p{Cs}$/u, "")}…`;

/** An alert's title with its tenant, unless the title names that already. */
export const titleWithTenant = ({ title, tenant_id }: Pick<Alert, "title" | "tenant_id">): string =>
  title.includes(`tenant "${tenant_id}"`) ? title : title + inTenant(tenant_id);

export function wordAlert(type: AlertEvent, alert: Alert, consoleUrl?: string): Words {
  const lines = [alert.message];
  if (alert.status === "pending") lines.push(`To acknowledge: spanledger alerts acknowledge ${alert.id}`);
  if (consoleUrl) lines.push(consoleUrl);
  return { subject: `${headingOf(type, alert)} ${titleWithTenant(alert)}`, text: lines.join("\n") };
}

/** `more` is "more " in a notice that follows another about the same flood, and otherwise empty. */
function floodTitle(first: Alert, size: number, more: string): string {
  switch (first.kind) {
    case "unpriced_model":
      return `${first.title} in ${counted(size, `${more}tenant`)}`;
    case "spend_anomaly":
      return `Unusual spend by ${counted(size, `${more}spender`)}`;
    case "increase_requested":
      return oneLine(`Budget "${first.budget_name}" has ${counted(size, `${more}request`)} for an increase`);
    default:
      return `${first.title} for ${counted(size, `${more}member`)}`;
  }
}

function lineOf({ kind, scope, tenant_id, message, spend_usd, limit_usd }: Alert): string {
  if (kind === "unpriced_model") return `tenant "${tenant_id}"`;
  if (kind !== "budget_threshold") return message;
  return `${describeScope(scope)}: ${dollars(spend_usd ?? 0n)} of ${dollars(limit_usd ?? 0n)}`;
}

/** What holds for all the alerts, and would be lost with their own messages. */
function adviceOf({ kind, ends_at }: Alert): string[] {
  if (kind === "unpriced_model") return [UNPRICED_ADVICE];
  return kind === "budget_threshold" && ends_at ? [`The budget resets at ${utcMinute(ends_at)}.`] : [];
}

/** Counts the alerts, of which `first` is the oldest, and names the first few. */
export function wordFlood(
  type: AlertEvent,
  first: Alert,
  alerts: readonly Alert[],
  isSequel: boolean,
  consoleUrl?: string,
): Words {
  const tenants = new Set(alerts.map(({ tenant_id }) => tenant_id)).size;
  const where = tenants === 1 ? inTenant(first.tenant_id) : ` in ${counted(tenants, "tenant")}`;
  const title =
    floodTitle(first, alerts.length, isSequel ? "more " : "") + (first.kind === "unpriced_model" ? "" : where);
  const lines = alerts.slice(0, NAMED_MAX).map((alert) => `- ${shortened(oneLine(lineOf(alert)))}`);
  if (alerts.length > NAMED_MAX) lines.push(`- and ${count(alerts.length - NAMED_MAX)} more`);
  const open = alerts.filter(({ status }) => status !== "resolved");
  if (type !== "resolved" && open.length < alerts.length) {
    lines.push(`Resolved since: ${count(alerts.length - open.length)}.`);
  }
  const newest = open.at(-1);
  if (newest) lines.push(...adviceOf(newest));
  lines.push(
    `To list them: GET /costs/alerts?kind=${first.kind}${first.budget_id ? `&budget_id=${first.budget_id}` : ""}`,
  );
  if (consoleUrl) lines.push(consoleUrl);
  return { subject: `${headingOf(type, first)} ${title}`, text: lines.join("\n") };
}
