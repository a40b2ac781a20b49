// What a budget or limit does to the others over the same calls, and they to it.

import type { Caller } from "../../platform/access/caller.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import { describeScope, dollars } from "../alerts/index.ts";
import type { effectAnswer } from "./answers.ts";
import {
  BUDGET_PERIODS,
  type Budget,
  columnsOf,
  LIMIT_FIELDS,
  type Limit,
  type Rule,
  type RuleKind,
} from "./budget.ts";
import { shortScope } from "./names.ts";
import { isPerTenant } from "./platform-rules.ts";

export type Effect = Answer<typeof effectAnswer>;

/** A budget or a limit, which need not be saved yet. */
type Terms = Pick<Rule, "id" | "scope" | "each" | "is_active" | "managed_by"> & Partial<Budget & Limit>;
type Other = Terms & Pick<Rule, "name">;

const OTHERS_MAX = 10;

// A tenant is told of a rule that names no tenant only if it would learn of it from a check of its own budget's calls.
const othersSql = (kind: RuleKind): string => `
  select own.id as own_id, other.* from jsonb_to_recordset($1) own (id uuid, scope jsonb, keys text[], anchors text[])
  cross join lateral (
    select ${columnsOf(kind)} from (
      select * from budgets where each = any(own.keys) and scope || own.scope = own.scope || scope
        and (tenant_id is null or tenant_id = coalesce(own.scope ->> 'tenant_id', tenant_id))
      union all
      select * from budgets where anchor = any(own.anchors) and each is null and hard_limit and own.scope @> scope) b
    where ${kind.where} and b.is_active and b.id <> own.id
      and ($2::text is null or b.tenant_id = $2 or (b.tenant_id is null and b.is_enforced and own.scope @> b.scope))
    order by b.each is null, own.scope @> b.scope desc, b.limit_usd, b.id limit ${OTHERS_MAX}) other`;

const termsOf = ({ limit_usd, period }: Terms): string =>
  limit_usd === undefined ? "" : `${dollars(limit_usd)} ${period === "never" ? "in all" : period}`;

const named = (rule: Other): string => `"${rule.name}"${rule.limit_usd === undefined ? "" : ` (${termsOf(rule)})`}`;

/** What keeps `own` from standing in for a rule with `each`. The SQL function `budget_has_own` decides the same. */
function obstaclesTo(own: Terms, rule: Other, each: string): string[] {
  if (own.managed_by === "tenant" && rule.managed_by !== "tenant") return ["be set by the platform"];
  // A member is one tenant's, except that a model or a provider is the same for everyone.
  const free = each === "model" || each === "provider" ? [each] : [each, "tenant_id"];
  const hasScope =
    Object.keys(rule.scope).every((key) => key in own.scope) &&
    Object.keys(own.scope).every((key) => key in rule.scope || free.includes(key));
  const wanted = describeScope({ ...rule.scope, [each]: own.scope[each] ?? "" });
  return [
    ...(hasScope ? [] : [`cover exactly ${wanted}`]),
    ...(own.period === rule.period ? [] : [rule.period === "never" ? "never reset" : `be ${rule.period}`]),
  ];
}

function effectOnMember(own: Terms, rule: Other, each: string): Omit<Effect, "id"> {
  const member = describeScope({ [each]: own.scope[each] ?? "" });
  const obstacles = obstaclesTo(own, rule, each);
  if (obstacles.length > 0) {
    const force = rule.hard_limit === false ? "still alerts on" : "still stops";
    const message = `Does not replace ${named(rule)}, which ${force} ${member}. To replace it, this one must ${obstacles.join(" and ")}.`;
    return { code: "does_not_replace", message };
  }
  const replaces = `Replaces ${named(rule)} for ${member}`;
  if (rule.hard_limit && !own.hard_limit) {
    return { code: "lifts_cap", message: `${replaces}, and removes its hard limit: this budget only alerts.` };
  }
  const lifted = LIMIT_FIELDS.filter((field) => rule[field] != null && own[field] == null);
  if (lifted.length === 0) return { code: "replaces", message: `${replaces}.` };
  const caps = lifted.map((field) => field.replaceAll("_", " ")).join(", ");
  return { code: "lifts_cap", message: `${replaces}, and removes its cap on ${caps}.` };
}

/** Whether a hard budget over the same calls is used up before `own` can be. */
const comesFirst = (own: Terms, { limit_usd = 0n, period = "never" }: Other): boolean =>
  limit_usd < (own.limit_usd ?? 0n) && BUDGET_PERIODS.indexOf(period) >= BUDGET_PERIODS.indexOf(own.period ?? "never");

function effectOf(own: Terms, other: Other, caller: Caller): Effect[] {
  const { id, each, scope } = other;
  // Even a comparison would give away a limit that adds up several tenants.
  if (caller.tenantId !== null && scope.tenant_id === undefined && !isPerTenant(other)) return [];
  if (each !== null) return own.each === null ? [{ id, ...effectOnMember(own, other, each) }] : [];
  if (!comesFirst(own, other)) return [];
  const message = `${named(other)} covers the same calls and stops them first, so this limit cannot be reached.`;
  return [{ id, code: "out_of_reach", message }];
}

/** Gives each rule its `effects`. */
export async function withEffects<Own extends Terms>(
  db: Queryable,
  kind: RuleKind,
  rules: readonly Own[],
  caller: Caller,
): Promise<(Own & { effects: Effect[] })[]> {
  const asked = rules
    .filter(({ is_active }) => is_active)
    .map(({ id, scope }) => ({ id, scope: shortScope(scope) }))
    .map(({ id, scope }) => ({ id, scope, keys: Object.keys(scope), anchors: ["", ...Object.values(scope)] }));
  const { rows } = await db.query<Other & { own_id: string }>(othersSql(kind), [
    JSON.stringify(asked),
    caller.tenantId,
  ]);
  return rules.map((own) => ({
    ...own,
    effects: rows.filter(({ own_id }) => own_id === own.id).flatMap((other) => effectOf(own, other, caller)),
  }));
}
