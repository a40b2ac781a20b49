import { isDeepStrictEqual } from "node:util";
import { holdFold } from "../../ledger/hold.ts";
import type { Projection } from "../../ledger/projection.ts";
import { HOUR_MS } from "../../platform/calendar.ts";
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
import { type LabelSet, type LabelSets, netOf, post } from "./label-sets.ts";
import { OVERFLOW } from "./labels.ts";
import { type Amounts, addAmounts } from "./measures.ts";
import { addTo, placeOldCalls, postDifferences } from "./recount.ts";
import { distinctNames, type Entry, EVERYONE, entriesOf, type NamedSet, Sheets } from "./sheets.ts";
import {
  addToSets,
  crowdedSheets,
  loadCounters,
  loadEmptySets,
  loadSets,
  replaceSets,
  saveSets,
  saveSettings,
  storedSettings,
} from "./store.ts";
import { swept } from "./sweep.ts";

/** What one audience is shown. */
export interface Snapshot {
  readonly calls: LabelSets;
  readonly errors: LabelSets;
  readonly lean: boolean;
}

/** The labels whose value can be a user's id. */
const USER_LABELS = ["user", "actor"];

/** Nets the entries within each label set, so that a correction which the labels do not see moves nothing. */
function postAll(sheets: Sheets, entries: readonly Entry[], backfilled: boolean): LabelSet[] {
  const placed = new Map<LabelSet, Amounts>();
  for (const { name, values, amounts } of entries) addTo(placed, sheets.of(name).place(values), amounts);
  for (const [set, change] of placed) post(set, change, backfilled);
  return [...placed.keys()];
}

async function count(tx: Transaction, settings: MetricsConfig, changes: readonly Change[]): Promise<void> {
  const live = changes.filter(({ backfilled }) => !backfilled).flatMap(entriesOf);
  const old = changes.filter(({ backfilled }) => backfilled).flatMap(entriesOf);
  const names = distinctNames([...live, ...old].map(({ name }) => name));
  if (names.length === 0) return;
  const sheets = new Sheets(settings, await loadEmptySets(tx, settings, names));
  const moved = new Set([...postAll(sheets, live, false), ...postAll(sheets, old, true)]);
  await addToSets(
    tx,
    settings,
    sheets.sets((set) => moved.has(set)),
  );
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
    const config = this.#config;
    if (isDeepStrictEqual(await storedSettings(this.#db), config)) return;
    await this.#db.transaction(async (tx) => {
      await holdFold(tx);
      const before = await this.#settings(tx);
      if (!isDeepStrictEqual(before.labels, config.labels) || before.tenant_label !== config.tenant_label) {
        await count(tx, before, await takePending(tx));
        await replaceSets(tx, config, null, new Sheets(config, await loadSets(tx, config, null)).sets());
      }
      await saveSettings(tx, config);
    });
  }

  /** Frees the room of idle label sets, in the sheets that are short of it. The others are left as they are. */
  async sweep(signal?: AbortSignal): Promise<void> {
    const current = await this.#settings(this.#db);
    const cutoff = new Date(Date.now() - current.idle_hours * HOUR_MS);
    for (const name of await crowdedSheets(this.#db, current, cutoff)) {
      if (signal?.aborted) return;
      await this.#db.transaction(async (tx) => {
        await holdFold(tx);
        const settings = await this.#settings(tx);
        const sheet = new Sheets(settings, await loadSets(tx, settings, [name])).of(name);
        const left = swept(sheet, cutoff)?.map((set): NamedSet => [name, set]);
        if (left) await replaceSets(tx, settings, [name], left);
      });
    }
  }

  /** The counters of one tenant, or of all. */
  async snapshot(reads: Queryable, tenantId: string | null): Promise<Snapshot> {
    const audience = tenantId ?? EVERYONE;
    const { settings, sets } = await loadCounters(reads, this.#config, audience);
    // A tenant with the overflow's name must not be shown what other tenants put there.
    const sheets = new Sheets(settings, tenantId === OVERFLOW || tenantId === EVERYONE ? [] : sets);
    return {
      calls: sheets.of({ family: "calls", audience }),
      errors: sheets.of({ family: "errors", audience }),
      lean: settings.lean,
    };
  }

  /** Compares grand totals: calls that were counted under earlier labels or limits rightly lie in other label sets. */
  async verify(tx: Transaction): Promise<string[]> {
    const { calls, pending } = await grandTotals(tx);
    const shared = addAmounts(pending, calls, -1n);
    const own = new Map(shared);
    for (const [{ family, audience }, set] of await loadSets(tx, await this.#settings(tx), null)) {
      if (family === "calls")
        addAmounts(addAmounts(audience === EVERYONE ? shared : own, netOf(set)), set.archived, -1n);
    }
    const differences = (surplus: Amounts, where: string): string[] =>
      [...surplus]
        .filter(([, amount]) => amount !== 0n)
        .map(
          ([name, amount]) => `The total of ${name}${where} differs from the calls by ${amount} of its smallest unit.`,
        );
    const inShared = differences(shared, "");
    // One fault usually reaches both, and is told once.
    return inShared.length > 0 ? inShared : differences(own, " in the tenants' own scrapes");
  }

  /** Posts the differences as corrections, because Prometheus would take a lowered counter for a restart. */
  async rebuild(tx: Transaction): Promise<void> {
    const settings = await this.#settingsForWriting(tx);
    await tx.query("delete from metric_pending");
    const sheets = new Sheets(settings, await loadSets(tx, settings, null));
    await postDifferences(sheets, changesOfCalls(tx, settings.labels));
    await saveSets(tx, settings, sheets.sets());
  }

  async carry(tx: Transaction, from: Date, to: Date, sign: 1 | -1): Promise<void> {
    await holdFold(tx);
    const settings = await this.#settingsForWriting(tx);
    const sheets = new Sheets(settings, await loadEmptySets(tx, settings, null));
    const placed = await placeOldCalls(sheets, changesOfCalls(tx, settings.labels, from, to));
    for (const [set, amounts] of placed) addAmounts(set.archived, amounts, sign > 0 ? 1n : -1n);
    await addToSets(
      tx,
      settings,
      sheets.sets((set) => placed.has(set)),
    );
  }

  /** Moves what is counted under a user's id to the same labels with no user. */
  async eraseUser(tx: Transaction, userId: string, tenantId: string | null): Promise<void> {
    await holdFold(tx);
    const settings = await this.#settings(tx);
    const { labels } = settings;
    if (!labels.some((label) => USER_LABELS.includes(label))) return;
    await count(tx, settings, await takePending(tx));
    const isTheirs = (value: string, index: number) => value === userId && USER_LABELS.includes(labels[index] ?? "");
    const erased = (await loadSets(tx, settings, null)).map(([name, set]): NamedSet => {
      // A set that names no tenant may hold this tenant's calls.
      if (tenantId !== null && ![tenantId, ""].includes(set.values[0] ?? "")) return [name, set];
      return [name, { ...set, values: set.values.map((value, index) => (isTheirs(value, index) ? "" : value)) }];
    });
    await replaceSets(tx, settings, null, new Sheets(settings, erased).sets());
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
