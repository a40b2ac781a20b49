import { leftOutCalls } from "../../model/unpriced.ts";
import { addDays, type Day, dayOf, parseInstant } from "../../platform/calendar.ts";
import { claimTurn } from "../../platform/jobs.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { daysRange } from "../../query/daily-spend.ts";
import type { Filter } from "../../query/selection.ts";
import { totalsBy } from "../../query/totals.ts";
import type { AlertsConfig, ChannelConfig } from "./config.ts";
import { titleWithTenant } from "./messages.ts";
import { dollars, oneLine } from "./wording.ts";

const LINES_PER_PART = 5;
const IN_VIEW = "($1::text[] is null or tenant_id = any($1)) and ($2::text[] is null or project_id = any($2))";

const part = (heading: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : ["", heading, ...lines.map((line) => `- ${oneLine(line)}`)];

/** A channel that is kept to some tenants or projects learns nothing of the others. */
async function digestOf(db: Queryable, channel: ChannelConfig, day: Day, timeZone: string): Promise<string> {
  const { tenants, projects } = channel;
  const filters: Filter[] = [];
  if (tenants) filters.push({ field: "tenant_id", values: tenants });
  if (projects) filters.push({ field: "project_id", values: projects });
  const spendOn = (one: Day) =>
    totalsBy(
      db,
      { tenantId: null, filters, range: daysRange(one, one, timeZone), timeZone },
      { groupBy: ["project_id"], limit: LINES_PER_PART },
    );
  const { rows: spenders, total } = await spendOn(day);
  const { total: before } = await spendOn(addDays(day, -1));
  const budgets = await db.query<{ name: string; spend_usd: Picodollars; limit_usd: Picodollars }>(
    `select name, spend_usd, effective_limit_usd as limit_usd from llm_budgets
     where is_active and spend_usd > 0 and ${IN_VIEW} order by percentage desc limit ${LINES_PER_PART}`,
    [tenants, projects],
  );
  const alerts = await db.query<{ severity: string; title: string; tenant_id: string | null; total: number }>(
    `select severity, title, tenant_id, count(*) over () as total from alerts where status = 'pending' and ${IN_VIEW}
     order by severity = 'critical' desc, created_at desc limit ${LINES_PER_PART}`,
    [tenants, projects],
  );
  return [
    `Spend was ${dollars(total.cost_usd ?? 0n)}, against ${dollars(before.cost_usd ?? 0n)} the day before. ` +
      `Calls: ${total.calls.toLocaleString("en-US")}, of which unpriced: ${leftOutCalls(total).toLocaleString("en-US")}.`,
    ...part(
      "Projects",
      spenders.map((row) => `${row.project_id ?? "(no project)"}: ${dollars(row.cost_usd ?? 0n)}`),
    ),
    ...part(
      "Fullest budgets",
      budgets.rows.map((row) => `${row.name}: ${dollars(row.spend_usd)} of ${dollars(row.limit_usd)}`),
    ),
    ...part(
      `Unacknowledged alerts: ${alerts.rows[0]?.total}`,
      alerts.rows.map((row) => `[${row.severity}] ${titleWithTenant(row)}`),
    ),
  ].join("\n");
}

/** Queues yesterday's digest once its time of day has come. It is claimed and queued together, so exactly once. */
export async function queueDigest(db: Database, { digest, channels }: AlertsConfig, now = new Date()): Promise<void> {
  if (!digest) return;
  const today = dayOf(now, digest.time_zone);
  const due = parseInstant(`${today}T${digest.at}`, digest.time_zone);
  if (!due || now < due) return;
  await db.transaction(async (tx) => {
    if (!(await claimTurn(tx, "digest", now.getTime() - due.getTime(), now))) return;
    const day = addDays(today, -1);
    for (const channel of channels.filter(({ events }) => events.some((event) => event === "digest"))) {
      await tx.query("insert into alert_deliveries (channel, type, title, message) values ($1, 'digest', $2, $3)", [
        channel.name,
        `LLM spend on ${day}`,
        await digestOf(tx, channel, day, digest.time_zone),
      ]);
    }
  });
}
