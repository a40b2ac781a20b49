// The members of a budget with `each`, and the budgets of their own that stand in for it.

import { randomUUID } from "node:crypto";
import { holdFoldForRecount } from "../../ledger/hold.ts";
import { canonicalName, isSpelledField } from "../../model/names.ts";
import { type Caller, DEFAULT_TENANT, tenantScope } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import type { Picodollars } from "../../platform/money.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import { offsetOf, type Page } from "../../query/listing.ts";
import type { Accounts } from "./accounts.ts";
import type { memberAnswer } from "./answers.ts";
import { BUDGETS, type Budget, NAME_LENGTH_MAX } from "./budget.ts";
import { shortScope } from "./names.ts";
import { changeInTurn } from "./room.ts";
import { CURRENT, standingColumns } from "./status.ts";
import { type Draft, findEditable, findRule, requireAuthority, type StoredRule, saveRules } from "./store.ts";

export type Member = Answer<typeof memberAnswer>;

export interface MemberQuery extends Page {
  /** A part of the member's value, in any letter case. */
  readonly search?: string | undefined;
  /** Also those that have a budget of their own, each with that budget's figures. */
  readonly with_own?: boolean | undefined;
}

/** The budgets that stand in for the rule $1, by the terms of `budget_has_own`, each with the member that it is for. */
const OWN = `
  select own.id, own.scope, own.created_at, m.member from budgets rule
  join budgets own on own.scope @> rule.scope and own.scope ? rule.each and own.each is null and own.is_active
    and own.limit_usd is not null and own.period = rule.period
    and (own.managed_by <> 'tenant' or rule.managed_by = 'tenant')
  cross join lateral (
    select jsonb_strip_nulls(budget_member(rule.each, own.scope ->> rule.each, own.tenant_id)) as member) m
  where rule.id = $1 and own.scope = rule.scope || m.member`;

// Asking `budget_is_replaced` of every user would be slow. Only a model or a provider needs it, for its spellings.
const listedSql = (accounts: Accounts): string => `(
  with own as materialized (${OWN})
  select * from (
    select b.id as budget_id, b.limit_usd, a.member as shown, a.member, a.spend_usd, a.increase_usd, a.calls, a.unpriced_calls
    from ${CURRENT} join lateral (select * from ${accounts.from} a
      where a.budget_id = b.id and a.period_start = p.first_day) a on true
    where b.id = $1 and case when b.each in ('model', 'provider') then not budget_is_replaced(b, a.member)
      else a.member::text not in (select member::text from own)
        and (a.member - 'tenant_id')::text not in (select member::text from own) end
    union all
    select b.id, b.limit_usd, own.member, '{}', a.spend_usd, a.increase_usd, a.calls, a.unpriced_calls
    from own join (${CURRENT}) using (id) left join lateral (select * from ${accounts.from} a
      where a.budget_id = b.id and a.period_start = p.first_day) a on true
    where $2) listed
  where $3::text is null or strpos(lower(shown ->> (select each from budgets where id = $1)), lower($3)) > 0)`;

const FULLEST_FIRST = `coalesce(a.spend_usd, 0) / nullif(a.limit_usd + coalesce(a.increase_usd, 0), 0) desc,
  budget_member_key(a.shown), a.budget_id`;

/** A rule's members in the current period, fullest first, and how many there are on all pages. */
export async function budgetMembers(
  db: Queryable,
  id: string,
  query: MemberQuery,
  accounts: Accounts,
): Promise<{ members: Member[]; total: number }> {
  const values = [id, query.with_own ?? false, query.search || null];
  const page = await db.query<Member & { shown: Member["member"] }>(
    `${accounts.preamble} select ${standingColumns(accounts, "p.first_day", "a.member")}, nullif(a.shown, '{}') as shown,
       case when b.id <> $1 then jsonb_build_object('id', b.id, 'name', b.name, 'hard_limit', b.hard_limit,
         'managed_by', b.managed_by) end as own_budget
     from (select * from ${listedSql(accounts)} a order by ${FULLEST_FIRST} limit $4 offset $5) a
     join (${CURRENT}) on b.id = a.budget_id order by ${FULLEST_FIRST}`,
    [...values, query.limit, offsetOf(query)],
  );
  const counted = await db.query<{ total: number }>(
    `${accounts.preamble} select count(*) as total from ${listedSql(accounts)} a`,
    values,
  );
  const members = page.rows.map(({ shown, ...figures }) => ({ ...figures, member: shown }));
  return { members, total: counted.rows[0]?.total ?? 0 };
}

export interface MemberLimit {
  /** The member's value of the rule's `each`. */
  readonly member: string;
  readonly tenant_id?: string | null | undefined;
  readonly limit_usd: Picodollars;
}

/** The member as its account names it. */
function memberOf({ scope }: Budget, each: string, asked: MemberLimit, caller: Caller): Record<string, string> {
  if (isSpelledField(each)) return shortScope({ [each]: canonicalName(each, asked.member) });
  const tenant_id = scope.tenant_id ?? tenantScope(caller, asked.tenant_id) ?? DEFAULT_TENANT;
  return { tenant_id, [each]: asked.member };
}

/**
 * The budget that gives a member another limit: the one that it has already, or a copy of the rule. So the member
 * keeps the period, the hard limit and every other setting.
 */
export async function draftMemberBudget(db: Queryable, id: string, asked: MemberLimit, caller: Caller): Promise<Draft> {
  const rule = await findRule<StoredRule & Budget>(db, BUDGETS, id, caller);
  requireAuthority(rule, caller);
  if (rule.each === null) {
    throw new UserError("no_members", "This budget has no members, as it has no `each`. Change its own limit.", 409);
  }
  const member = memberOf(rule, rule.each, asked, caller);
  // A budget that names no tenant is for that id in all of them. It is changed only if the request names none either.
  const { rows } = await db.query<{ id: string }>(
    `select id from (${OWN}) own where member = $2 or ($3 and member = $2::jsonb - 'tenant_id')
     order by member ? 'tenant_id', created_at limit 1`,
    [rule.id, member, asked.tenant_id == null],
  );
  const { limit_usd } = asked;
  if (rows[0]) return { ...(await findEditable(db, BUDGETS, rows[0].id, caller)), limit_usd };
  return {
    ...rule,
    id: randomUUID(),
    name: [...`${asked.member}: ${rule.name}`].slice(0, NAME_LENGTH_MAX / 2).join(""),
    scope: { ...rule.scope, ...member },
    each: null,
    limit_usd,
    is_active: true,
    managed_by: caller.tenantId === null ? "platform" : "tenant",
  };
}

/** Gives the id of the member's own budget. */
export const setMemberLimit = (db: Database, id: string, asked: MemberLimit, caller: Caller): Promise<string> =>
  changeInTurn(db, caller, async (tx) => {
    await holdFoldForRecount(tx);
    const draft = await draftMemberBudget(tx, id, asked, caller);
    await saveRules(tx, BUDGETS, [draft], caller.name);
    return draft.id;
  });
