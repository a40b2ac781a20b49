import { isDeepStrictEqual } from "node:util";
import { holdFold } from "../../ledger/hold.ts";
import type { Projection } from "../../ledger/projection.ts";
import type { Database, Queryable, Transaction } from "../../platform/postgres/database.ts";
import { limitLockWaits, READ_LOCK_WAIT_MS_MAX } from "../../platform/postgres/lock-waits.ts";
import {
  type Change,
  changesOfCalls,
  grandTotals,
  hasOverdue,
  takeBatches,
  takeOverdue,
  takePending,
} from "./changes.ts";
import type { MetricsConfig } from "./config.ts";
import { type LabelSet, LabelSets, netOf, post } from "./label-sets.ts";
import { type Amounts, addAmounts } from "./measures.ts";
import { loadCounters, loadLabelSets, replaceLabelSets, saveLabelSets, saveSettings, storedSettings } from "./store.ts";

export interface Snapshot {
  readonly labels: readonly string[];
  readonly sets: readonly LabelSet[];
  readonly setsMax: number;
  readonly tenantId: string | null;
}

/** The labels whose value can be a user's id. */
const USER_LABELS = ["user", "actor"];

const openLabelSets = async (db: Queryable, settings: MetricsConfig): Promise<LabelSets> =>
  new LabelSets(settings, await loadLabelSets(db, settings.labels));

/** Nets the changes within each label set, so that a correction which the labels do not see moves nothing. */
async function placeAll(
  sets: LabelSets,
  changes: Iterable<Change> | AsyncIterable<Change>,
): Promise<Map<LabelSet, Amounts>> {
  const placed = new Map<LabelSet, Amounts>();
  for await (const { values, amounts } of changes) {
    if (amounts.size === 0) continue;
    const set = sets.place(values);
    const earlier = placed.get(set);
    placed.set(set, earlier ? addAmounts(earlier, amounts) : amounts);
  }
  return placed;
}

async function count(tx: Transaction, settings: MetricsConfig, changes: readonly Change[]): Promise<void> {
  if (changes.length === 0) return;
  const sets = await openLabelSets(tx, settings);
  const moved = new Set<LabelSet>();
  for (const backfilled of [false, true]) {
    const alike = changes.filter((change) => change.backfilled === backfilled);
    for (const [set, change] of await placeAll(sets, alike)) {
      post(set, change, backfilled);
      moved.add(set);
    }
  }
  await saveLabelSets(tx, settings.labels, moved);
}

/** The counters of `/metrics`, kept in the ledger: the same on every replica, and never decreasing. */
export class Counters implements Projection {
  readonly name = "metrics";
  readonly #db: Database;
  readonly #config: MetricsConfig;

  constructor(db: Database, config: MetricsConfig) {
    this.#db = db;
    this.#config = config;
  }

  async fold(tx: Transaction, batchIds: readonly number[]): Promise<void> {
    const settings = await this.#settingsForWriting(tx);
    const settled = await takeBatches(tx, settings.labels, batchIds);
    await count(tx, settings, [...settled, ...(await takeOverdue(tx, settings))]);
  }

  /** Counts the calls whose root never came. A fold does that too, but there is none while no span arrives. */
  async settleOverdue(): Promise<void> {
    if (!(await hasOverdue(this.#db, await this.#settings(this.#db)))) return;
    await this.#db.transaction(
      async (tx) => {
        await holdFold(tx);
        const settings = await this.#settings(tx);
        await count(tx, settings, await takeOverdue(tx, settings));
      },
      `begin; ${limitLockWaits(READ_LOCK_WAIT_MS_MAX)}`,
    );
  }

  /** Makes this process's configuration the one that every replica counts by. Totals carry over. */
  async adoptConfig(): Promise<void> {
    if (isDeepStrictEqual(await storedSettings(this.#db), this.#config)) return;
    await this.#db.transaction(async (tx) => {
      await holdFold(tx);
      const before = await this.#settings(tx);
      if (!isDeepStrictEqual(before.labels, this.#config.labels)) {
        await count(tx, before, await takePending(tx));
        await replaceLabelSets(tx, this.#config.labels, (await openLabelSets(tx, this.#config)).all());
      }
      await saveSettings(tx, this.#config);
    });
  }

  /** The counters of one tenant, or of all. */
  async snapshot(reads: Queryable, tenantId: string | null): Promise<Snapshot> {
    const { settings, sets } = await loadCounters(reads, this.#config, tenantId);
    return { labels: settings.labels, sets, setsMax: settings.label_sets_max, tenantId };
  }

  /** Compares grand totals: calls that were counted under earlier labels or caps rightly lie in other label sets. */
  async verify(tx: Transaction): Promise<string[]> {
    const { calls, pending } = await grandTotals(tx);
    const surplus = addAmounts(pending, calls, -1n);
    for (const set of await loadLabelSets(tx, [])) addAmounts(addAmounts(surplus, netOf(set)), set.archived, -1n);
    return [...surplus]
      .filter(([, amount]) => amount !== 0n)
      .map(([name, amount]) => `The total of ${name} differs from the calls by ${amount} of its smallest unit.`);
  }

  /** Posts the differences as corrections, because Prometheus would take a lowered counter for a restart. */
  async rebuild(tx: Transaction): Promise<void> {
    const settings = await this.#settingsForWriting(tx);
    await tx.query("delete from metric_pending");
    const sets = await openLabelSets(tx, settings);
    const placed = await placeAll(sets, changesOfCalls(tx, settings.labels));
    for (const set of sets.all()) {
      const wanted = addAmounts(placed.get(set) ?? new Map(), set.archived);
      post(set, addAmounts(wanted, netOf(set), -1n), true);
    }
    await saveLabelSets(tx, settings.labels, sets.all());
  }

  async carry(tx: Transaction, from: Date, to: Date, sign: 1 | -1): Promise<void> {
    await holdFold(tx);
    const settings = await this.#settingsForWriting(tx);
    const placed = await placeAll(await openLabelSets(tx, settings), changesOfCalls(tx, settings.labels, from, to));
    for (const [set, amounts] of placed) addAmounts(set.archived, amounts, sign > 0 ? 1n : -1n);
    await saveLabelSets(tx, settings.labels, placed.keys());
  }

  /** Moves what is counted under a user's id to the same labels with no user. */
  async eraseUser(tx: Transaction, userId: string, tenantId: string | null): Promise<void> {
    await holdFold(tx);
    const settings = await this.#settings(tx);
    const { labels } = settings;
    if (!labels.some((label) => USER_LABELS.includes(label))) return;
    await count(tx, settings, await takePending(tx));
    const erased = (await loadLabelSets(tx, labels)).map((set) => {
      if (tenantId !== null && set.values[0] !== tenantId) return set;
      const isTheirs = (value: string, index: number) => value === userId && USER_LABELS.includes(labels[index] ?? "");
      return { ...set, values: set.values.map((value, index) => (isTheirs(value, index) ? "" : value)) };
    });
    await replaceLabelSets(tx, labels, new LabelSets(settings, erased).all());
  }

  async #settings(db: Queryable): Promise<MetricsConfig> {
    return (await storedSettings(db)) ?? this.#config;
  }

  /** A command may write before any server has started, and must leave word of the labels that it used. */
  async #settingsForWriting(tx: Transaction): Promise<MetricsConfig> {
    const stored = await storedSettings(tx);
    if (!stored) await saveSettings(tx, this.#config);
    return stored ?? this.#config;
  }
}
