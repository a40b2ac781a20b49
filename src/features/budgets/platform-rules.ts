// What a tenant may know of the budgets and limits that name no tenant, and so are not in its own lists.

import { isSpelledField } from "../../model/names.ts";
import { DAY_MS } from "../../platform/calendar.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import { isField } from "../../query/fields.ts";
import { totalsBy } from "../../query/totals.ts";
import type { Accounts } from "./accounts.ts";
import type { platformRulesAnswer } from "./answers.ts";
import { LIMITS, type Limit, type Rule } from "./budget.ts";
import { type BudgetStatus, budgetStatuses } from "./status.ts";
import { listRules } from "./store.ts";

type PlatformRules = Answer<typeof platformRulesAnswer>;

const RECENT_DAYS = 90;
const RULES_MAX = 200;
const BINDING = "b.tenant_id is null and b.is_enforced";

/** Whether each member's figures are those of one tenant. */
export const isPerTenant = ({ each }: Pick<Rule, "each">): boolean => each !== null && !isSpelledField(each);

/** The values of some fields that the tenant's recent calls have together. */
async function ownersOf(db: Queryable, tenantId: string, fields: readonly string[]): Promise<object[]> {
  if (fields.length === 0) return [{}];
  const start = new Date((Math.floor(Date.now() / DAY_MS) - RECENT_DAYS) * DAY_MS);
  const selection = { tenantId, filters: [], range: { start, end: null, flexible: true }, timeZone: "UTC" };
  const { rows } = await totalsBy(db, selection, { groupBy: fields.filter(isField) });
  return rows.map((row) => Object.fromEntries(fields.map((field) => [field, Reflect.get(row, field)])));
}

/** A rule on a project or a user would give away another tenant's names, so it is listed only if this one uses them. */
async function idsOver(db: Queryable, tenantId: string): Promise<string[]> {
  const shapes = await db.query<{ fields: string[] }>(
    `select distinct array_remove(array_remove(shape, 'model'), 'provider') as fields from budgets b where ${BINDING}`,
  );
  const owners: object[][] = [];
  for (const { fields } of shapes.rows) owners.push(await ownersOf(db, tenantId, fields));
  const { rows } = await db.query<{ id: string }>(
    `select id from budgets b where ${BINDING}
       and scope - '{model,provider}'::text[] in (select jsonb_array_elements($1))
       and (each is distinct from 'tenant_id' or not budget_has_own(b, jsonb_build_object('tenant_id', $2::text)))
     order by cardinality(shape), created_at limit ${RULES_MAX}`,
    [JSON.stringify(owners.flat()), tenantId],
  );
  return rows.map(({ id }) => id);
}

function shownOf(budget: BudgetStatus): PlatformRules["budgets"][number] {
  const { id, name, scope, each, period, time_zone, hard_limit, auto_downgrade, resets_at } = budget;
  const { member, effective_limit_usd, spend_usd, percentage, remainder_usd } = budget;
  return {
    ...{ id, name, scope, each, period, time_zone, hard_limit, auto_downgrade, resets_at },
    // The fullest model may be one that only other tenants use.
    is_used_up: each !== null && !isPerTenant(budget) ? null : remainder_usd === 0n,
    figures: isPerTenant(budget) ? { member, effective_limit_usd, spend_usd, percentage } : null,
  };
}

/** Those that can deny or downgrade the tenant's calls. */
export async function platformRulesOver(db: Queryable, tenantId: string, accounts: Accounts): Promise<PlatformRules> {
  const filter = { tenantId, shared: true, id: await idsOver(db, tenantId) };
  const budgets = await budgetStatuses(db, filter, accounts);
  const limits = await listRules<Limit>(db, LIMITS, filter);
  return {
    budgets: budgets.map(shownOf),
    limits: limits.map(({ is_active, managed_by, version, created_at, updated_at, ...shown }) => shown),
  };
}
