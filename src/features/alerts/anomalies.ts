import { type Day, dayOf } from "../../platform/calendar.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { inTurns } from "../../platform/tenants/shares.ts";
import { dailySpend, daysRange } from "../../query/daily-spend.ts";
import { type Field, isField } from "../../query/fields.ts";
import { expectedIfAnomalous } from "../../query/forecast.ts";
import type { Selection } from "../../query/selection.ts";
import { PAGE_GROUPS_MAX, totalsBy } from "../../query/totals.ts";
import { causesOfDay } from "../explain/index.ts";
import type { AlertsConfig } from "./config.ts";
import { hasAlert, raiseAlerts } from "./life-cycle.ts";
import { describeScope, dollars, oneLine } from "./wording.ts";

/** Each costs a query. A spike that matters is among its tenant's biggest spenders. */
const SPENDERS_MAX = 200;

const ADVICE = "Look for a loop, a longer prompt or a dearer model.";

/** The selection is one tenant's, so no other tenant's names can appear. */
async function causesOf(db: Queryable, calls: Omit<Selection, "range">, today: Day): Promise<string> {
  try {
    const causes = await causesOfDay(db, calls, today);
    return causes.length > 0 ? `Against the same day a week ago: ${causes.join(" ")}` : ADVICE;
  } catch {
    // The alert matters more than its causes, and the console shows the error to whoever follows it.
    return `Its causes could not be worked out. ${ADVICE}`;
  }
}

/** Takes a user's id out of the causes that name it. A null tenant means all. */
export async function eraseFromCauses(db: Queryable, userId: string, tenantId: string | null): Promise<void> {
  await db.query(
    `update alerts set message = replace(message, $1, 'an erased user')
     where kind = 'spend_anomaly' and strpos(message, $1) > 0 and ($2::text is null or tenant_id = $2)`,
    [oneLine(`user "${userId}"`), tenantId],
  );
}

async function reviewField(db: Queryable, config: AlertsConfig["anomalies"], field: Field, now: Date): Promise<void> {
  const timeZone = config.time_zone;
  const today = dayOf(now, timeZone);
  const range = daysRange(today, today, timeZone);
  const groupBy: Field[] = field === "tenant_id" ? [field] : ["tenant_id", field];
  const { rows } = await totalsBy(
    db,
    { tenantId: null, filters: [], range, timeZone },
    { groupBy, limit: PAGE_GROUPS_MAX },
  );
  const spenders = rows.filter(({ cost_usd }) => (cost_usd ?? 0n) >= config.min_usd);
  for (const spender of inTurns(spenders, ({ tenant_id }) => tenant_id ?? null).slice(0, SPENDERS_MAX)) {
    const tenantId = spender.tenant_id ?? "";
    const value = spender[field] ?? null;
    const filters = [{ field, values: [value] }];
    const { history, todayUsd } = await dailySpend(db, { tenantId, filters, timeZone }, today);
    const expectedUsd = expectedIfAnomalous(history, todayUsd);
    if (expectedUsd === null) continue;
    const scope = { tenant_id: tenantId, ...(value !== null && { [field]: value }) };
    const who = describeScope(scope) + (value === null ? ` in calls with no ${field}` : "");
    const identity = { kind: "spend_anomaly", about: [field, today], scope } as const;
    // Finding the causes takes many statements, and only the first review of the day raises the alert.
    if (await hasAlert(db, identity)) continue;
    const causes = await causesOf(db, { tenantId, filters, timeZone }, today);
    await raiseAlerts(db, [
      {
        ...identity,
        severity: "warning",
        title: `Unusual spend by ${who}`,
        message:
          `Spend by ${who} is ${dollars(todayUsd)} so far on ${today}, where its recent days suggest ` +
          `${dollars(expectedUsd)} for the whole day. ${causes}`,
        period_start: range.start,
        ends_at: range.end,
        spend_usd: todayUsd,
        expected_usd: expectedUsd,
      },
    ]);
  }
}

/** Raises one alert per spender and day on which it is far above its own recent days. */
export async function reviewAnomalies(
  db: Queryable,
  config: AlertsConfig["anomalies"],
  now = new Date(),
): Promise<void> {
  for (const field of config.by.filter(isField)) await reviewField(db, config, field, now);
}
