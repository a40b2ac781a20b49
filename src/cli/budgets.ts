import type { Command } from "commander";
import type { z } from "zod";
import { describeScope, dollars, utcMinute } from "../features/alerts/wording.ts";
import { currentAccounts } from "../features/budgets/accounts.ts";
import {
  BUDGETS,
  budgetSchema,
  LIMIT_FIELDS,
  LIMITS,
  type Limit,
  limitSchema,
  positiveAmountSchema,
  type RuleKind,
} from "../features/budgets/budget.ts";
import { withEffects } from "../features/budgets/effects.ts";
import { listIncreases } from "../features/budgets/increase-list.ts";
import { decideIncrease, requestIncrease } from "../features/budgets/increases.ts";
import { type ScopeFields, scopeOf } from "../features/budgets/scope.ts";
import { type BudgetFilter, budgetStatuses } from "../features/budgets/status.ts";
import { createRule, deleteRule, listRules, type RuleInput, updateRule } from "../features/budgets/store.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { DEFAULT_TENANT } from "../platform/access/caller.ts";
import { UserError } from "../platform/errors.ts";
import { toJson } from "../platform/json.ts";
import type { Database } from "../platform/postgres/database.ts";
import { validate } from "../platform/validate.ts";
import { commandCaller } from "./alerts.ts";
import { addFlags, BUDGET_FLAGS, COMMON_FLAGS, type Flag, LIMIT_FLAGS } from "./budget-flags.ts";
import { formatTable, printable } from "./table.ts";
import { withApp, withExistingLedger } from "./with-app.ts";

const INCREASES_LISTED_MAX = 1_000;

interface PrintDeps {
  readonly db: Database;
  readonly ledger: Ledger;
}

interface Managed {
  readonly kind: RuleKind;
  readonly flags: readonly Flag[];
  readonly schema: z.ZodType<RuleInput>;
  readonly changesSchema: z.ZodType<Partial<RuleInput>>;
  print(deps: PrintDeps, filter: BudgetFilter, json: boolean): Promise<void>;
}

async function printBudgets({ db, ledger }: PrintDeps, filter: BudgetFilter, json: boolean): Promise<void> {
  const budgets = await budgetStatuses(db, filter, await currentAccounts(db, ledger));
  if (json) return console.log(toJson(budgets));
  if (budgets.length === 0) return console.log('There are no budgets. Make one with "spanledger budgets create".');
  const rows = budgets.map((one) => [
    one.id,
    one.name,
    describeScope(one.scope, one.each) + (one.each && one.member ? ` (most: ${one.member[one.each]})` : ""),
    one.is_active ? `${one.hard_limit ? "hard" : "soft"}${one.auto_downgrade ? ", downgrades" : ""}` : "off",
    one.effective_limit_usd,
    one.spend_usd,
    `${one.percentage.toFixed(1)}%`,
    one.resets_at ? `${one.period}, ${utcMinute(one.resets_at)}` : "never",
  ]);
  console.log(formatTable(["id", "name", "scope", "mode", "limit $", "spend $", "used", "resets"], rows));
}

async function printLimits({ db }: PrintDeps, filter: BudgetFilter, json: boolean): Promise<void> {
  const limits = await listRules<Limit>(db, LIMITS, filter);
  if (json) return console.log(toJson(limits));
  if (limits.length === 0) return console.log('There are no limits. Make one with "spanledger limits create".');
  const rows = limits.map((one) => [
    one.id,
    one.name,
    describeScope(one.scope, one.each),
    ...LIMIT_FIELDS.map((field) => one[field]),
    one.is_active,
  ]);
  console.log(formatTable(["id", "name", "scope", ...LIMIT_FIELDS, "active"], rows));
}

async function printEffects(db: Database, kind: RuleKind, id: string): Promise<void> {
  const rules = await withEffects(db, kind, await listRules(db, kind, { id }), commandCaller());
  for (const { message } of rules.flatMap(({ effects }) => effects)) console.error(printable(message));
}

/** Commands take a name in place of an id, unless several rules have it. */
async function idOf(db: Database, kind: RuleKind, nameOrId: string): Promise<string> {
  const sql = `select id from budgets b where ${kind.where} and (name = $1 or id::text = $1) limit 2`;
  const [found, another] = (await db.query<{ id: string }>(sql, [nameOrId])).rows;
  if (found && !another) return found.id;
  const problem = found ? `Several ${kind.noun}s have that name` : `No ${kind.noun} has that name or id`;
  throw new UserError(`no_such_${kind.noun}`, `${problem}: "spanledger ${kind.noun}s list" shows the ids.`);
}

function addManagement(group: Command, { kind, flags, schema, changesSchema, print }: Managed): void {
  const { noun } = kind;
  group
    .command("list")
    .description(`list ${noun}s`)
    .option("--tenant <id>", "only those that hold for this tenant")
    .option("--project <id>", "only this project's")
    .option("--json", "print JSON")
    .action(
      ({ tenant, project, json = false }: { tenant?: string; project?: string; json?: boolean }, command: Command) =>
        withExistingLedger(command, (app) => print(app, { tenantId: tenant, shared: true, projectId: project }, json)),
    );

  const create = group.command("create <name>").description(`make a ${noun}; with no scope it covers every call`);
  const readNew = addFlags(create, [...flags, ...COMMON_FLAGS]);
  create.action((name: string) => {
    const input = validate(schema, { ...readNew(), name }, noun);
    return withApp(create, async (app) => {
      const id = await createRule(app.db, kind, input, commandCaller(), app.config.alerts.channels);
      await print(app, { id }, false);
      await printEffects(app.db, kind, id);
    });
  });

  const update = group.command("update <name-or-id>").description(`change a ${noun}; an empty value clears a field`);
  const readChanges = addFlags(update, [["--name <name>", "name", "a new name"], ...flags, ...COMMON_FLAGS]);
  update.action((nameOrId: string) => {
    const changes = validate(changesSchema, readChanges(), noun);
    return withExistingLedger(update, async (app) => {
      const id = await idOf(app.db, kind, nameOrId);
      await updateRule(app.db, kind, id, changes, commandCaller(), undefined, app.config.alerts.channels);
      await print(app, { id }, false);
      await printEffects(app.db, kind, id);
    });
  });

  group
    .command("delete <name-or-id>")
    .description(`delete a ${noun}`)
    .action((nameOrId: string, _options: unknown, command: Command) =>
      withExistingLedger(command, async (app) => {
        const id = await idOf(app.db, kind, nameOrId);
        await deleteRule(app.db, kind, id, commandCaller());
        console.log(`Deleted ${noun} ${id}.`);
      }),
    );
}

async function decide(
  db: Database,
  id: string,
  status: "approved" | "rejected",
  amount?: string,
  note?: string,
): Promise<void> {
  const amountUsd = validate(positiveAmountSchema.optional(), amount, "--amount");
  const increase = await decideIncrease(db, id, { status, amountUsd, note }, commandCaller());
  const verb = status === "approved" ? "Approved" : "Rejected";
  const what = `${dollars(increase.amount_usd)} more for ${describeScope(increase.scope)}`;
  console.log(printable(`${verb} ${what} in budget "${increase.budget_name}", for this period.`));
}

function addIncreaseCommands(budgets: Command): void {
  budgets
    .command("requests")
    .description("list the requests for more that are waiting")
    .action((_options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db }) => {
        const waiting = await listIncreases(db, { tenantId: null, status: "pending" }, INCREASES_LISTED_MAX);
        if (waiting.length === 0) return console.log("No request is waiting.");
        const rows = waiting.map((one) => [
          one.id,
          one.budget_name,
          describeScope(one.scope),
          one.amount_usd,
          one.requested_by,
          one.reason,
        ]);
        console.log(formatTable(["id", "budget", "scope", "amount $", "asked by", "reason"], rows));
      }),
    );
  budgets
    .command("approve <request-id>")
    .description("approve a request for more")
    .option("--amount <usd>", "in place of the amount asked for")
    .option("--note <text>", "for the audit log")
    .action((id: string, { amount, note }: { amount?: string; note?: string }, command: Command) =>
      withExistingLedger(command, (app) => decide(app.db, id, "approved", amount, note)),
    );
  budgets
    .command("reject <request-id>")
    .description("reject a request for more")
    .option("--note <text>", "for the audit log")
    .action((id: string, { note }: { note?: string }, command: Command) =>
      withExistingLedger(command, (app) => decide(app.db, id, "rejected", undefined, note)),
    );
  const increase = budgets
    .command("increase <name-or-id> <usd>")
    .description('add to a budget for this period only; for one with "each", the flags say whose');
  const read = addFlags(increase, [["--note <text>", "note", "for the audit log"]]);
  increase.action((nameOrId: string, amount: string) => {
    const amountUsd = validate(positiveAmountSchema, amount, "amount");
    const { note, ...member }: ScopeFields & { note?: string } = read();
    return withExistingLedger(increase, async (app) => {
      const call = { tenant_id: DEFAULT_TENANT, ...scopeOf(member) };
      const request = { budgetId: await idOf(app.db, BUDGETS, nameOrId), call, amountUsd, reason: note ?? null };
      const { id } = await requestIncrease(app.db, request, commandCaller().name, { seesAll: true, announce: false });
      await decide(app.db, id, "approved", amount, note);
    });
  });
}

export function addBudgetsCommands(program: Command): void {
  const budgets = program.command("budgets").description("manage budgets");
  addManagement(budgets, {
    kind: BUDGETS,
    flags: BUDGET_FLAGS,
    schema: budgetSchema,
    changesSchema: budgetSchema.partial(),
    print: printBudgets,
  });
  addIncreaseCommands(budgets);
  addManagement(program.command("limits").description("manage limits on tokens per request, and on rates"), {
    kind: LIMITS,
    flags: LIMIT_FLAGS,
    schema: limitSchema,
    changesSchema: limitSchema.partial(),
    print: printLimits,
  });
}
