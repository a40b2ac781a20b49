import { randomUUID } from "node:crypto";
import { holdFoldForRecount } from "../../ledger/hold.ts";
import { audit } from "../../platform/access/audit.ts";
import { type Caller, tenantScope } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import { toJson } from "../../platform/json.ts";
import type { Database, Queryable, Transaction } from "../../platform/postgres/database.ts";
import { isUuid } from "../../platform/uuid.ts";
import { zoneInDatabase } from "../../query/zones.ts";
import { type ChannelConfig, requireChannels } from "../alerts/index.ts";
import {
  BUDGET_DEFAULTS,
  BUDGETS,
  type Budget,
  type BudgetInput,
  columnsOf,
  LIMIT_FIELDS,
  LIMITS,
  type LimitInput,
  type Manager,
  type Rule,
  type RuleKind,
} from "./budget.ts";
import { carryOver, countsAlike, forgetSpend } from "./carry-over.ts";
import { restateRequests } from "./increase-list.ts";
import { shortScope } from "./names.ts";
import { revise } from "./revision.ts";
import { changeInTurn, refuseExcess } from "./room.ts";
import { scopeOf, shapeOf, spellScope } from "./scope.ts";
import { recount } from "./spend.ts";
import { type BudgetFilter, filterSql } from "./status.ts";
import { reviewThresholds, rulesOver } from "./thresholds.ts";

/** The names of a scope's fields go into an index together. */
const KEY_BYTES_MAX = 2_000;

/** A rule with its kind's settings. */
export type StoredRule = Rule & Readonly<Record<string, unknown>>;
export type Draft = Omit<Rule, "version" | "created_at" | "updated_at"> & Readonly<Record<string, unknown>>;
export type RuleInput = BudgetInput | LimitInput;

/** The versions of a rule that a change may be made to, and the status that refuses any other. */
export interface Expected {
  readonly versions: readonly number[];
  readonly status: 409 | 412;
}

const isBudget = (rule: StoredRule): rule is StoredRule & Budget => "limit_usd" in rule;

export function draftOf(kind: RuleKind, id: string, input: RuleInput, managedBy: Manager): Draft {
  const given: Record<string, unknown> = { ...input };
  const defaults: Record<string, unknown> = BUDGET_DEFAULTS;
  const scope = scopeOf(input);
  const each = input.each ?? null;
  const invalid = (problem: string): UserError =>
    new UserError("invalid_input", `Invalid ${kind.noun} "${input.name}": ${problem}.`);
  if (each !== null && each in scope) throw invalid(`each: cannot be ${each}, as the scope names one already`);
  if (Buffer.byteLength([...Object.keys(scope), each].join()) > KEY_BYTES_MAX) {
    throw invalid(`tags: their keys must be at most ${KEY_BYTES_MAX} bytes together`);
  }
  if (kind === LIMITS && LIMIT_FIELDS.every((field) => given[field] == null)) {
    throw invalid(`give at least one of ${LIMIT_FIELDS.join(", ")}`);
  }
  const settings = Object.fromEntries(kind.settings.map((key) => [key, given[key] ?? defaults[key] ?? null]));
  return { id, name: input.name, scope, each, ...settings, is_active: input.is_active ?? true, managed_by: managedBy };
}

/** Refuses the names in a budget's `channels` that a caller of this tenant may not add to those it had `before`. */
export function checkChannels(
  configured: readonly ChannelConfig[],
  draft: Draft,
  callerTenantId: string | null,
  before?: StoredRule,
): void {
  const namesOf = (rule?: Draft): string[] => (Array.isArray(rule?.channels) ? rule.channels : []);
  requireChannels(configured, { ...draft, channels: namesOf(draft) }, callerTenantId, namesOf(before));
}

/** A time zone is stored by a name that Postgres knows, since any other would stop every fold. */
async function withKnownZones(tx: Transaction, drafts: readonly Draft[]): Promise<Draft[]> {
  const known: Draft[] = [];
  for (const draft of drafts) known.push({ ...draft, time_zone: await zoneInDatabase(tx, String(draft.time_zone)) });
  return known;
}

async function upsert(tx: Transaction, kind: RuleKind, drafts: readonly Draft[]): Promise<StoredRule[]> {
  const plain = ["name", "scope", "each", "shape", ...kind.settings, "is_active", "managed_by"];
  const columns = [...plain, "anchor"];
  const of = (table: string): string => columns.map((column) => `${table}.${column}`).join(", ");
  const { rows } = await tx.query<StoredRule>(
    `insert into budgets as b (id, ${columns.join(", ")})
     select id, ${plain.join(", ")}, coalesce(scope ->> shape[1], '')
     from jsonb_populate_recordset(null::budgets, $1)
     on conflict (id) do update set (${columns.join(", ")}, updated_at, version)
       = (${of("excluded")}, clock_timestamp(), b.version + 1)
       where (${of("b")}) is distinct from (${of("excluded")})
     returning ${columnsOf(kind)}`,
    [toJson(drafts.map((draft) => ({ ...draft, scope: shortScope(draft.scope), shape: shapeOf(draft.scope) })))],
  );
  return rows;
}

/** Makes or changes rules, and counts the spend that new or re-scoped budgets cover. Folds must be held back. */
export async function saveRules(
  tx: Transaction,
  kind: RuleKind,
  drafts: readonly Draft[],
  actor: string,
): Promise<void> {
  const old = await tx.query<StoredRule>(`select ${columnsOf(kind)} from budgets b where id = any($1)`, [
    drafts.map(({ id }) => id),
  ]);
  const befores = new Map(old.rows.map((rule) => [rule.id, rule]));
  await refuseExcess(tx, kind, drafts, befores.size < drafts.length);
  const saved = await upsert(tx, kind, kind === BUDGETS ? await withKnownZones(tx, drafts) : drafts);
  if (saved.length === 0) return;
  await revise(tx);
  const uncounted: string[] = [];
  for (const rule of saved) {
    const before = befores.get(rule.id);
    const action = `${kind.noun}.${before ? "updated" : "created"}`;
    await audit(tx, { actor, tenantId: rule.scope.tenant_id ?? null, action, detail: { ...rule, before } });
    if (before && isBudget(before) && isBudget(rule)) {
      if (countsAlike(before, rule)) continue;
      await carryOver(tx, before, rule, actor);
    }
    uncounted.push(rule.id);
  }
  if (kind !== BUDGETS) return;
  const ids = saved.map(({ id }) => id);
  await recount(tx, uncounted);
  const scopes = saved.flatMap(({ id, scope }) => [scope, befores.get(id)?.scope ?? {}]);
  await reviewThresholds(tx, [...ids, ...(await rulesOver(tx, scopes))]);
  await restateRequests(tx, ids);
}

/** Folds must be held back. */
export async function removeRules(
  tx: Transaction,
  kind: RuleKind,
  ids: readonly string[],
  actor: string,
): Promise<void> {
  if (ids.length === 0) return;
  await forgetSpend(tx, ids);
  const { rows } = await tx.query<StoredRule>(`delete from budgets b where id = any($1) returning ${columnsOf(kind)}`, [
    ids,
  ]);
  await revise(tx);
  for (const rule of rows) {
    await audit(tx, { actor, tenantId: rule.scope.tenant_id ?? null, action: `${kind.noun}.deleted`, detail: rule });
  }
  const scopes = rows.map(({ scope }) => scope);
  if (kind === BUDGETS) await reviewThresholds(tx, await rulesOver(tx, scopes));
}

export async function listRules<Found extends Rule = StoredRule>(
  db: Queryable,
  kind: RuleKind,
  filter: BudgetFilter,
): Promise<Found[]> {
  const { where, values } = filterSql(filter);
  const { rows } = await db.query<Found>(
    `select ${columnsOf(kind)} from budgets b where ${kind.where} and ${where} order by created_at, id limit $6 offset $7`,
    [...values, filter.limit, filter.offset],
  );
  return rows;
}

export async function countRules(db: Queryable, kind: RuleKind, filter: BudgetFilter): Promise<number> {
  const { where, values } = filterSql(filter);
  const sql = `select count(*) as total from budgets b where ${kind.where} and ${where}`;
  return (await db.query<{ total: number }>(sql, values)).rows[0]?.total ?? 0;
}

export const noSuchRule = (kind: RuleKind): UserError =>
  new UserError(`no_such_${kind.noun}`, `There is no ${kind.noun} with that id.`, 404);

export async function findRule<Found extends Rule = StoredRule>(
  db: Queryable,
  kind: RuleKind,
  id: string,
  caller: Caller,
): Promise<Found> {
  const [rule] = isUuid(id) ? await listRules<Found>(db, kind, { id, tenantId: caller.tenantId }) : [];
  if (!rule) throw noSuchRule(kind);
  return rule;
}

/** A cap that the platform puts on a tenant would be worthless if the tenant's admin could lift it. */
export function requireAuthority(rule: Pick<Rule, "managed_by">, caller: Caller): void {
  if (rule.managed_by === "tenant" || caller.tenantId === null) return;
  throw new UserError("forbidden", "The platform set this, so it takes a platform key to change or increase it.", 403);
}

export async function findEditable(
  db: Queryable,
  kind: RuleKind,
  id: string,
  caller: Caller,
  expected?: Expected,
): Promise<StoredRule> {
  const rule = await findRule(db, kind, id, caller);
  requireAuthority(rule, caller);
  if (rule.managed_by === "config") {
    const message = `This ${kind.noun} comes from the configuration file: change it there, and restart the server.`;
    throw new UserError("managed_by_config", message, 409);
  }
  if (expected && !expected.versions.includes(rule.version)) {
    const message = `This ${kind.noun} was changed after you read it, so nothing was saved. Load it again, and redo your change.`;
    throw new UserError("version_conflict", message, expected.status);
  }
  return rule;
}

export function newDraft(kind: RuleKind, input: RuleInput, caller: Caller): Draft {
  const owned = { ...input, tenant_id: tenantScope(caller, input.tenant_id) };
  return draftOf(kind, randomUUID(), owned, caller.tenantId === null ? "platform" : "tenant");
}

/** What `changes` leaves out stays as it is, and null clears a field. */
export function changedDraft(kind: RuleKind, rule: StoredRule, changes: Partial<RuleInput>, caller: Caller): Draft {
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const input = { ...rule, ...spellScope(rule.scope), ...given };
  const tenant_id = tenantScope(caller, input.tenant_id);
  return draftOf(kind, rule.id, { ...input, tenant_id }, tenant_id === null ? "platform" : rule.managed_by);
}

export async function createRule(
  db: Database,
  kind: RuleKind,
  input: RuleInput,
  caller: Caller,
  channels: readonly ChannelConfig[] = [],
): Promise<string> {
  const draft = newDraft(kind, input, caller);
  checkChannels(channels, draft, caller.tenantId);
  await changeInTurn(db, caller, async (tx) => {
    await holdFoldForRecount(tx);
    await saveRules(tx, kind, [draft], caller.name);
  });
  return draft.id;
}

export function updateRule(
  db: Database,
  kind: RuleKind,
  id: string,
  changes: Partial<RuleInput>,
  caller: Caller,
  expected?: Expected,
  channels: readonly ChannelConfig[] = [],
): Promise<void> {
  return changeInTurn(db, caller, async (tx) => {
    await holdFoldForRecount(tx);
    const rule = await findEditable(tx, kind, id, caller, expected);
    const draft = changedDraft(kind, rule, changes, caller);
    checkChannels(channels, draft, caller.tenantId, rule);
    await saveRules(tx, kind, [draft], caller.name);
  });
}

export function deleteRule(
  db: Database,
  kind: RuleKind,
  id: string,
  caller: Caller,
  expected?: Expected,
): Promise<void> {
  return changeInTurn(db, caller, async (tx) => {
    await holdFoldForRecount(tx);
    const rule = await findEditable(tx, kind, id, caller, expected);
    await removeRules(tx, kind, [rule.id], caller.name);
  });
}
