import { createHash } from "node:crypto";
import { holdFoldForRecount } from "../../ledger/hold.ts";
import type { Database } from "../../platform/postgres/database.ts";
import type { ChannelConfig } from "../alerts/index.ts";
import { BUDGETS, LIMITS, type RuleKind } from "./budget.ts";
import type { BudgetsConfig } from "./config.ts";
import { requestSums } from "./revision.ts";
import { checkChannels, draftOf, type RuleInput, removeRules, saveRules } from "./store.ts";

const ACTOR = "configuration file";

/** The same on every replica and after every restart. It is a version 8 UUID. */
function idOf(kind: RuleKind, name: string): string {
  const hex = createHash("sha256").update(`${kind.noun}:${name}`).digest("hex");
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}

/** Makes the rules that came from the file equal to the file's. Those made through the API or CLI are left alone. */
export function applyConfiguredRules(
  db: Database,
  config: Pick<BudgetsConfig, "items" | "limits">,
  channels: readonly ChannelConfig[] = [],
): Promise<void> {
  const lists: [RuleKind, readonly RuleInput[]][] = [
    [BUDGETS, config.items],
    [LIMITS, config.limits],
  ];
  return db.transaction(async (tx) => {
    await holdFoldForRecount(tx);
    for (const [kind, inputs] of lists) {
      const drafts = inputs.map((input) => draftOf(kind, idOf(kind, input.name), input, "config"));
      for (const draft of drafts) checkChannels(channels, draft, null);
      const { rows } = await tx.query<{ id: string }>(
        `select id from budgets b where ${kind.where} and managed_by = 'config' except select unnest($1::uuid[])`,
        [drafts.map(({ id }) => id)],
      );
      const dropped = rows.map(({ id }) => id);
      await removeRules(tx, kind, dropped, ACTOR);
      if (drafts.length > 0) await saveRules(tx, kind, drafts, ACTOR);
    }
    // Budgets from before an upgrade have not asked yet.
    await requestSums(tx);
  });
}
