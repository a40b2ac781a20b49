import { DAY_MS } from "../../platform/calendar.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Transaction } from "../../platform/postgres/database.ts";
import type { Severity } from "../alerts/index.ts";
import {
  describeScope,
  dollars,
  type NewAlert,
  raiseAlerts,
  resolveAlerts,
  restateAlerts,
  utcMinute,
} from "../alerts/index.ts";
import type { Budget } from "./budget.ts";
import type { Scope } from "./scope.ts";

/** An account whose highest threshold reached is no longer the one on record. */
export interface Crossing extends Pick<Budget, "name" | "each" | "period" | "hard_limit"> {
  readonly budget_id: string;
  readonly first_day: string;
  readonly member_key: string;
  /** The budget's scope with the member. */
  readonly scope: Scope;
  readonly period_start: Date | null;
  readonly resets_at: Date | null;
  readonly spend_usd: Picodollars;
  readonly limit_usd: Picodollars;
  readonly percent_before: number;
  readonly percent: number;
}

/** An import of years of history would otherwise record an alert for every member and day in it. */
const RECORDED_DAYS_MAX = 35;

/** Some rows `a` of `budget_accounts` as crossings, with their budget `b` and the threshold that their spend reaches. */
const standingsSql = (accounts: string, percent = "b.percent"): string => `
  select a.budget_id, a.period_start as first_day, a.member_key, (b.rule).scope || a.member as scope,
    (b.rule).name, (b.rule).each, (b.rule).period, (b.rule).hard_limit,
    budget_midnight(a.period_start, (b.rule).time_zone) as period_start,
    budget_resets_at((b.rule).period, (b.rule).time_zone, (b.rule).reset_day, a.period_start) as resets_at,
    a.spend_usd, (b.rule).limit_usd + a.increase_usd as limit_usd, a.reached_percent as percent_before,
    ${percent} as percent
  from ${accounts} a
  cross join lateral (
    select budgets as rule, case when is_active and a.spend_usd > 0 then coalesce(thresholds[width_bucket(
      least(div(100 * a.spend_usd, nullif(limit_usd + a.increase_usd, 0)), 1000)::integer, thresholds)], 0)
      else 0 end as percent
    from budgets where id = a.budget_id offset 0
  ) b`;

/** Selects the crossings among some rows of `budget_accounts`. */
export const crossingsSql = (accounts: string): string => `${standingsSql(accounts)}
  where case when b.percent > a.reached_percent and a.member <> '{}' then not budget_is_replaced(b.rule, a.member)
    else b.percent <> a.reached_percent end`;

/** A member that reaches its cap is the cap doing its job. It is critical only at a threshold beyond the cap. */
export function severityOf(percent: number, hasMembers: boolean): Severity {
  if (hasMembers ? percent > 100 : percent >= 100) return "critical";
  return percent >= 80 ? "warning" : "info";
}

function alertOf(crossing: Crossing): NewAlert {
  const { budget_id, name, scope, period, percent, spend_usd, limit_usd, resets_at } = crossing;
  const sentences = [
    `Spend by ${describeScope(scope)} is ${dollars(spend_usd)} of ${dollars(limit_usd)}.`,
    resets_at ? `The ${period} budget resets at ${utcMinute(resets_at)}.` : "The budget never resets.",
  ];
  if (crossing.hard_limit) {
    sentences.push(
      percent >= 100
        ? "Checked calls are denied: raise the limit, or approve an increase."
        : "Checked calls will be denied at the limit.",
    );
  }
  return {
    kind: "budget_threshold",
    about: [budget_id, period, crossing.first_day, percent],
    severity: severityOf(percent, crossing.each !== null),
    title: `Budget "${name}" has reached ${percent}%`,
    message: sentences.join(" "),
    scope,
    budget_id,
    budget_name: name,
    threshold: percent,
    period_start: crossing.period_start,
    ends_at: resets_at,
    spend_usd,
    limit_usd,
  };
}

/** Raises an alert for the highest threshold passed on the way up, and resolves those passed on the way down. */
export async function recordCrossings(tx: Transaction, crossings: readonly Crossing[]): Promise<void> {
  if (crossings.length === 0) return;
  await tx.query(
    `update budget_accounts a set reached_percent = c.percent
     from unnest($1::uuid[], $2::date[], $3::text[], $4::integer[]) c (budget_id, first_day, member_key, percent)
     where (a.budget_id, a.period_start, a.member_key) = (c.budget_id, c.first_day, decode(c.member_key, 'hex'))`,
    (["budget_id", "first_day", "member_key", "percent"] as const).map((key) => crossings.map((row) => row[key])),
  );
  const falls = crossings
    .filter(({ percent, percent_before }) => percent < percent_before)
    .map(({ budget_id, scope, period_start, percent }) => ({ budget_id, scope, period_start, percent }));
  if (falls.length > 0) {
    await resolveAlerts(
      tx,
      `id in (
        select a.id from jsonb_to_recordset($1)
          fall (budget_id uuid, scope jsonb, period_start timestamptz, percent integer)
        join alerts a using (budget_id, scope)
        where a.period_start is not distinct from fall.period_start and a.threshold > fall.percent)`,
      [JSON.stringify(falls)],
    );
  }
  const oldestMs = Date.now() - RECORDED_DAYS_MAX * DAY_MS;
  const rises = crossings.filter(
    ({ percent, percent_before, resets_at }) => percent > percent_before && Number(resets_at ?? Infinity) > oldestMs,
  );
  await raiseAlerts(tx, rises.map(alertOf));
}

/**
 * Looks at the current period of budgets whose terms have changed, and makes their open alerts say what holds. Folds
 * must be held back.
 */
export async function reviewThresholds(tx: Transaction, ids: readonly string[] | null): Promise<void> {
  const current = `(
    select a.* from budgets b join budget_accounts a on a.budget_id = b.id
      and a.period_start = budget_period_start(b.period, b.time_zone, b.week_start, b.reset_day, now())
    where $1::uuid[] is null or b.id = any($1))`;
  // A member that has a budget of its own has reached nothing of the rule's.
  const percent = `case when b.percent = 0 or a.member = '{}' then b.percent
    when budget_is_replaced(b.rule, a.member) then 0 else b.percent end`;
  const { rows } = await tx.query<Crossing>(
    `${standingsSql(current, percent)} where b.percent > 0 or a.reached_percent > 0`,
    [ids],
  );
  await recordCrossings(
    tx,
    rows.filter(({ percent, percent_before }) => percent !== percent_before),
  );
  const open = await tx.query<{ budget_id: string; thresholds: number[] }>(
    `select budget_id, array_agg(distinct threshold) as thresholds from alerts
     where kind = 'budget_threshold' and status <> 'resolved' and budget_id = any($1) group by budget_id`,
    [[...new Set(rows.map(({ budget_id }) => budget_id))]],
  );
  const thresholdsOf = new Map(open.rows.map(({ budget_id, thresholds }) => [budget_id, thresholds]));
  await restateAlerts(
    tx,
    rows.flatMap((row) => (thresholdsOf.get(row.budget_id) ?? []).map((percent) => alertOf({ ...row, percent }))),
  );
}

/** The ids of the budgets with `each` for one of whose members a budget with one of these scopes may stand in. */
export async function rulesOver(tx: Transaction, scopes: readonly Scope[]): Promise<string[]> {
  const { rows } = await tx.query<{ id: string }>(
    `select id from budgets b where each is not null and limit_usd is not null
       and exists (select from jsonb_array_elements($1) own where own ? b.each and own @> b.scope)`,
    [JSON.stringify(scopes)],
  );
  return rows.map(({ id }) => id);
}
