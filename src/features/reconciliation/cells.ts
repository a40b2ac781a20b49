import { leftOutCalls } from "../../model/unpriced.ts";
import { addDays, DAY_MS, type Day, startOfDay } from "../../platform/calendar.ts";
import { UserError } from "../../platform/errors.ts";
import { divideRounded, type Picodollars } from "../../platform/money.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { plainFacts } from "../../pricing/chat-models.ts";
import type { RulePricer } from "../../pricing/pricer.ts";
import { HUNDRED_PERCENT } from "../../pricing/rule.ts";
import type { TotalsRow } from "../../query/answers.ts";
import { totalsBy } from "../../query/totals.ts";
import type { BilledCost } from "./bill-store.ts";
import { comparableName } from "./billed-model.ts";

const RECORDED_GROUPS_MAX = 200_000;

/** No tenant has this id, so only the rules for everyone apply. */
const ANY_TENANT = "";

/** One provider's model on one UTC day, as billed and as recorded. */
export interface Cell {
  readonly day: Day;
  readonly provider: string;
  /** Null for a whole day, where the bill is not split by model. */
  readonly model: string | null;
  billedUsd: Picodollars;
  roundedLines: number;
  recordedUsd: Picodollars;
  /** The recorded cost before any discount rule; null if the operator's own rates set some of it. */
  listUsd: Picodollars | null;
  /** The cost of calls in a service tier that the bill leaves out. It is no part of `recordedUsd`. */
  omittedUsd: Picodollars;
  calls: number;
  unpricedCalls: number;
  /** The model's names on the spans, for rules about it. */
  readonly names: Set<string>;
}

export const emptyCell = (day: Day, provider: string, model: string | null): Cell => ({
  ...{ day, provider, model, billedUsd: 0n, roundedLines: 0, recordedUsd: 0n, listUsd: 0n, calls: 0, unpricedCalls: 0 },
  omittedUsd: 0n,
  names: new Set(),
});

async function recordedTotals(db: Queryable, from: Day, to: Day): Promise<TotalsRow[]> {
  const range = { start: startOfDay(from, "UTC"), end: startOfDay(addDays(to, 1), "UTC") };
  const { rows, groups } = await totalsBy(
    db,
    { tenantId: null, filters: [], range, timeZone: "UTC" },
    { groupBy: ["day", "provider", "model", "cost_source", "service_tier"], limit: RECORDED_GROUPS_MAX },
  );
  if (groups <= RECORDED_GROUPS_MAX) return rows;
  throw new UserError(
    "too_large",
    `These days have over ${RECORDED_GROUPS_MAX} pairs of day and model: ask for fewer days.`,
  );
}

/** Sets the ledger beside the bills. Only the days that a provider's bill covers are compared. */
export async function cellsOf(db: Queryable, pricer: RulePricer, billed: readonly BilledCost[]): Promise<Cell[]> {
  const days = billed.map(({ day }) => day).sort();
  const [from, to] = [days[0], days.at(-1)];
  if (!from || !to) return [];
  const dayKey = (day: Day, provider: string): string => `${day}\0${provider}`;
  const covered = new Set(billed.map(({ day, provider }) => dayKey(day, provider)));
  // With several accounts, a tier is left out only if every bill of the day leaves it out.
  const omittedTiers = new Map<string, string | null>();
  for (const { day, provider, omitted_tier } of billed) {
    if (omittedTiers.get(dayKey(day, provider)) !== null) omittedTiers.set(dayKey(day, provider), omitted_tier);
  }
  const charged = billed.filter(({ amount_usd }) => amount_usd !== 0n);
  const wholeDays = new Set(charged.map(({ day, provider }) => dayKey(day, provider)));
  for (const { day, provider, model } of charged) if (model !== "") wholeDays.delete(dayKey(day, provider));

  const cells = new Map<string, Cell>();
  const nameAt = (day: Day, provider: string, model: string): string | null =>
    wholeDays.has(dayKey(day, provider)) ? null : comparableName(model);
  const keyAt = (day: Day, provider: string, model: string): string =>
    `${dayKey(day, provider)}\0${nameAt(day, provider, model)}`;
  const cellAt = (day: Day, provider: string, model: string): Cell => {
    const [name, key] = [nameAt(day, provider, model), keyAt(day, provider, model)];
    const cell = cells.get(key) ?? emptyCell(day, provider, name === "" ? "(no model)" : name);
    cells.set(key, cell);
    return cell;
  };
  const termsOf = (day: Day, provider: string | null, model: string) =>
    pricer.termsFor(plainFacts(provider, model), Date.parse(day) + DAY_MS / 2, ANY_TENANT);

  for (const { day, provider, model, amount_usd, rounded_lines } of charged) {
    const cell = cellAt(day, provider, termsOf(day, provider, model).alias?.alias_of ?? model);
    cell.billedUsd += amount_usd;
    cell.roundedLines += rounded_lines;
  }
  for (const row of await recordedTotals(db, from, to)) {
    // No bill for usage has these calls.
    if (row.cost_source === "subscription") continue;
    const day = row.day ?? "";
    const terms = termsOf(day, row.provider ?? null, row.model ?? "");
    const { provider } = terms.plan.listing;
    if (provider === null || !covered.has(dayKey(day, provider))) continue;
    const cell = cellAt(day, provider, terms.alias?.alias_of ?? row.model ?? "");
    const costUsd = row.cost_usd ?? 0n;
    if (row.service_tier && row.service_tier === omittedTiers.get(dayKey(day, provider))) {
      cell.omittedUsd += costUsd;
      continue;
    }
    const kept = HUNDRED_PERCENT - (terms.rate ? HUNDRED_PERCENT : (terms.discount?.percent ?? HUNDRED_PERCENT));
    if (row.cost_source !== "override") cell.listUsd = cell.listUsd === null ? null : cell.listUsd + costUsd;
    else
      cell.listUsd =
        cell.listUsd === null || kept === 0n ? null : cell.listUsd + divideRounded(costUsd * HUNDRED_PERCENT, kept);
    cell.recordedUsd += costUsd;
    cell.calls += row.calls;
    // A call that failed with no usage was not billed either, so it explains no difference.
    cell.unpricedCalls += leftOutCalls(row);
    if (row.model) cell.names.add(row.model.toLowerCase());
  }
  // Lines that were rounded to nothing make no row of their own, but they explain a few cents of one.
  for (const { day, provider, model, amount_usd, rounded_lines } of billed) {
    if (amount_usd !== 0n) continue;
    const cell = cells.get(keyAt(day, provider, termsOf(day, provider, model).alias?.alias_of ?? model));
    if (cell) cell.roundedLines += rounded_lines;
  }
  const order = (cell: Cell): string => `${dayKey(cell.day, cell.provider)}\0${cell.model}`;
  return [...cells.values()].sort((a, b) => (order(a) < order(b) ? -1 : 1));
}
