// What an explanation may read. It takes totals, so that its time does not grow with the ledger, and single calls only
// while they are few.

import { UserError } from "../../../platform/errors.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import type { Field, GroupField } from "../../../query/fields.ts";
import { coverageOf, replanning } from "../../../query/overflows.ts";
import { readsCalls } from "../../../query/plan.ts";
import type { Selection } from "../../../query/selection.ts";
import { type Group, groupColumns, groupOf, prepareGroups, type Sums } from "../../../query/sums.ts";
import { plannerFor } from "../../../query/tag-plan.ts";
import { NO_USAGE, type Usage } from "../split/usage.ts";

/** The most calls that one step of an explanation reads where there are no totals. */
export const CALLS_READ_MAX = 200_000;

const GROUPS_MAX = 10_000;

const USAGE_SUMS = [
  "calls",
  "unpriced_calls",
  "missing_usage_calls",
  "prompt_tokens",
  "completion_tokens",
  "cache_read_tokens",
  "cache_write_tokens",
  "cost_usd",
  "cost_output_usd",
  "cache_savings_usd",
  "subscription_value_usd",
] as const;

export interface Row {
  readonly group: Group;
  readonly sums: Sums<(typeof USAGE_SUMS)[number]>;
}

/** Whether totals answer a selection, apart from the hours at its two ends. */
export async function hasTotals(db: Queryable, selection: Selection, groupBy: readonly GroupField[]): Promise<boolean> {
  const { counted, overflows } = await coverageOf(db, selection, groupBy);
  if (overflows.length > 0) return false;
  const sources = (await plannerFor(db, selection, groupBy, counted))(selection);
  return sources.some((source) => !readsCalls(source)) && !sources.slice(1, -1).some(readsCalls);
}

export const isArchived = (error: unknown): boolean => error instanceof UserError && error.code === "archived";

/** Every group, or null if there are too many or their calls have been archived. */
export async function rowsBy(
  db: Queryable,
  selection: Selection,
  groupBy: readonly GroupField[],
): Promise<Row[] | null> {
  try {
    const order = groupColumns(groupBy).join(", ");
    const { rows } = await replanning(async () => {
      const { sql, parameters } = await prepareGroups(db, selection, groupBy, USAGE_SUMS);
      return db.query(`${sql} order by ${order} limit ${GROUPS_MAX + 1}`, parameters.values);
    });
    return rows.length > GROUPS_MAX
      ? null
      : rows.map((row) => ({ group: groupOf(groupBy, row), sums: row as Row["sums"] }));
  } catch (error) {
    if (isArchived(error)) return null;
    throw error;
  }
}

/** Calls are compared by the canonical names, so that a new spelling is no switch of model. */
export const MODEL_NAMES: readonly Field[] = ["model", "provider", "canonical_model", "canonical_provider"];

export const modelOf = ({ group }: Row): string => JSON.stringify([group.canonical_provider, group.canonical_model]);

/** Calls that report no usage and cost nothing, as most failed ones, are left out: they would shrink the average call. */
export function usageOf({ group, sums }: Row): Usage {
  if (group.usage === "missing" && sums.cost_usd === 0n) return NO_USAGE;
  const uncostedCalls = group.cost_source === "subscription" ? sums.calls : sums.unpriced_calls;
  if (uncostedCalls === sums.calls) return { ...NO_USAGE, uncostedCalls };
  return {
    calls: sums.calls - uncostedCalls,
    uncostedCalls,
    promptTokens: sums.prompt_tokens,
    completionTokens: sums.completion_tokens,
    cacheReadTokens: sums.cache_read_tokens,
    cacheWriteTokens: sums.cache_write_tokens,
    inputUsd: sums.cost_usd - sums.cost_output_usd,
    outputUsd: sums.cost_output_usd,
    cacheSavingsUsd: sums.cache_savings_usd,
  };
}
