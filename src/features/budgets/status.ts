import type { Picodollars } from "../../platform/money.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { type Accounts, FOLDED } from "./accounts.ts";
import { BUDGETS, type Budget, columnsOf } from "./budget.ts";
import { anchorsOver, factsOf } from "./names.ts";
import type { SpelledScope } from "./scope.ts";
import { type Scope, type ScopeFields, scopeOf, spellScope } from "./scope.ts";

/** One member's figures for one period. */
export interface Standing {
  /** Whose they are, for a rule with `each`. */
  readonly member: Scope | null;
  readonly period_start: Date | null;
  readonly resets_at: Date | null;
  readonly increase_usd: Picodollars;
  /** The limit and the increases approved for the period. */
  readonly effective_limit_usd: Picodollars;
  readonly spend_usd: Picodollars;
  readonly reserved_usd: Picodollars;
  readonly remainder_usd: Picodollars;
  readonly percentage: number;
  readonly calls: number;
  readonly unpriced_calls: number;
}

/** A budget in its current period. A rule with `each` shows its fullest member. */
export interface BudgetStatus extends Budget, SpelledScope, Standing {}

export interface BudgetFilter {
  /** Null or absent: every tenant's, and the organisation's. */
  readonly tenantId?: string | null;
  /** With a tenant: also the organisation's budgets, which only the platform may see. */
  readonly shared?: boolean;
  /** The budgets on this project, and the rules for each project. */
  readonly projectId?: string;
  readonly id?: string | readonly string[];
  readonly activeOnly?: boolean;
  readonly limit?: number;
  readonly offset?: number;
}

/** Budgets `b`, each with the first day of its current period, worked out once. */
export const CURRENT = `budgets b cross join lateral (
  select budget_period_start(b.period, b.time_zone, b.week_start, b.reset_day, now()) as first_day offset 0) p`;
const FULLEST_FIRST = "a.spend_usd / nullif(b.limit_usd + a.increase_usd, 0) desc, a.member_key";
const EFFECTIVE_LIMIT = "b.limit_usd + coalesce(a.increase_usd, 0)";

/** The figures of a budget `b` and an account `a`, which may be missing. */
export const standingColumns = (accounts: Accounts, firstDay: string, member: string): string => `
  nullif(${member}, '{}') as member,
  budget_midnight(${firstDay}, b.time_zone) as period_start,
  budget_resets_at(b.period, b.time_zone, b.reset_day, ${firstDay}) as resets_at,
  coalesce(a.increase_usd, 0) as increase_usd,
  ${EFFECTIVE_LIMIT} as effective_limit_usd,
  coalesce(a.spend_usd, 0) as spend_usd,
  (select coalesce(sum(h.amount_usd), 0) from budget_holds h
    where h.budget_id = b.id and h.member_key = budget_member_key(${member}) and h.expires_at > now()
      and ${firstDay} = p.first_day and ${accounts.isHeld}) as reserved_usd,
  greatest(${EFFECTIVE_LIMIT} - coalesce(a.spend_usd, 0), 0) as remainder_usd,
  coalesce(trunc(100 * coalesce(a.spend_usd, 0) / nullif(${EFFECTIVE_LIMIT}, 0), 4), 100)::float8 as percentage,
  coalesce(a.calls, 0) as calls,
  coalesce(a.unpriced_calls, 0) as unpriced_calls`;

// Sorted before members with their own budget are passed over, so that only the first few are looked up.
const fullestFirst = (accounts: Accounts, where: string): string => `
  select * from (
    select * from ${accounts.from} a where a.budget_id = b.id and a.period_start = p.first_day and ${where}
    order by ${FULLEST_FIRST} offset 0
  ) a where b.each is null or not budget_is_replaced(b, a.member)`;

/** The condition on `budgets b` for a filter, with its values as $1 to $5. */
export function filterSql(filter: BudgetFilter): { where: string; values: unknown[] } {
  return {
    where: `($1::text is null or b.tenant_id = $1 or ($2 and b.tenant_id is null))
      and ($3::text is null or b.project_id = $3 or b.each = 'project_id')
      and ($4::uuid[] is null or b.id = any($4)) and (b.is_active or not $5)`,
    values: [
      filter.tenantId,
      filter.shared ?? false,
      filter.projectId,
      filter.id && [filter.id].flat(),
      filter.activeOnly ?? false,
    ],
  };
}

const withScopeFields = (row: Budget & Standing): BudgetStatus => Object.assign(row, spellScope(row.scope));

/** Oldest first. Like the readers below, it needs `currentAccounts` for figures that hold every acknowledged call. */
export async function budgetStatuses(
  db: Queryable,
  filter: BudgetFilter = {},
  accounts = FOLDED,
): Promise<BudgetStatus[]> {
  const { where, values } = filterSql(filter);
  const memberInView = `coalesce(a.member ->> 'tenant_id' = $1, true) and coalesce(a.member ->> 'project_id' = $3, true)`;
  const { rows } = await db.query<Budget & Standing>(
    `${accounts.preamble} select ${columnsOf(BUDGETS)}, ${standingColumns(accounts, "p.first_day", "coalesce(a.member, '{}')")}
     from ${CURRENT} left join lateral (${fullestFirst(accounts, memberInView)} limit 1) a on true
     where ${BUDGETS.where} and ${where} order by b.created_at, b.id limit $6 offset $7`,
    [...values, filter.limit, filter.offset],
  );
  return rows.map(withScopeFields);
}

/** Of the active budgets over a call, the one with the least left. */
export async function tightestBudget(
  db: Queryable,
  call: ScopeFields & { readonly tenant_id: string },
  shared = true,
  accounts = FOLDED,
): Promise<BudgetStatus | null> {
  const facts = factsOf(scopeOf(call));
  const { rows } = await db.query<Budget & Standing>(
    `${accounts.preamble} select ${columnsOf(BUDGETS)}, ${standingColumns(accounts, "p.first_day", "m.member")}
     from (select $1::jsonb as facts) call
     join (${CURRENT}) on b.anchor = any($2::text[]) and budget_covers(b.scope, facts)
     cross join lateral (select budget_member(b.each, budget_value(facts, b.each), facts ->> 'tenant_id') as member) m
     left join lateral (select * from ${accounts.from} a
       where a.budget_id = b.id and a.period_start = p.first_day and a.member_key = budget_member_key(m.member)) a on true
     where ${BUDGETS.where} and b.is_active and ($3 or b.tenant_id is not null)
       and (b.each is null or (facts ? b.each and not budget_spares(b, facts)))
     order by remainder_usd, b.id limit 1`,
    [facts, anchorsOver(facts), shared],
  );
  return rows.map(withScopeFields)[0] ?? null;
}

/** The periods that have spend, newest first. A rule with `each` shows each period's fullest member. */
export async function budgetPeriods(
  db: Queryable,
  id: string,
  limit: number,
  offset: number,
  accounts = FOLDED,
): Promise<Standing[]> {
  const { rows } = await db.query<Standing>(
    `${accounts.preamble} select ${standingColumns(accounts, "a.period_start", "a.member")}
     from ${CURRENT} cross join lateral (
       select distinct on (a.period_start) * from ${accounts.from} a
       where a.budget_id = b.id and (a.calls > 0 or a.increase_usd > 0)
       order by a.period_start desc, ${FULLEST_FIRST} limit $2 offset $3) a
     where b.id = $1 order by a.period_start desc`,
    [id, limit, offset],
  );
  return rows;
}

export async function countPeriods(db: Queryable, id: string, accounts = FOLDED): Promise<number> {
  const { rows } = await db.query<{ total: number }>(
    `${accounts.preamble} select count(distinct a.period_start) as total
     from budgets b cross join lateral (select * from ${accounts.from} a where a.budget_id = b.id) a
     where b.id = $1 and (a.calls > 0 or a.increase_usd > 0)`,
    [id],
  );
  return rows[0]?.total ?? 0;
}
