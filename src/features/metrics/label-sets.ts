import { Holdings, isWithinShare } from "../../platform/tenants/shares.ts";
import type { MetricsConfig } from "./config.ts";
import { LASTING_LABELS, OVERFLOW } from "./labels.ts";
import { type Amounts, addAmounts, BACKFILLED_NAMES } from "./measures.ts";

/** The counters of one combination of label values. */
export interface LabelSet {
  readonly id: number;
  /** In the order of the configured labels, so the tenant is first. */
  readonly values: readonly string[];
  /** A pooled set has given up some labels for want of room. An idle one holds the totals of sets that were swept. */
  readonly kind: "exact" | "pooled" | "idle";
  /** The tenant that opened it, and whose share it counts against. */
  readonly holder: string;
  /** How many sweeps came before it. It is served as a label, so a set that returns is a new series. */
  sweep: number;
  movedAt: Date;
  readonly added: Amounts;
  readonly reversed: Amounts;
  /** The part of the net total whose calls have been archived. */
  readonly archived: Amounts;
}

export interface Layout extends Pick<MetricsConfig, "label_sets_max" | "label_values_max"> {
  readonly labels: readonly string[];
  /** The tenant label's one value, where all sets have the same: a tenant's own id, or "" if the label is dropped. */
  readonly onlyTenant: string | null;
}

/** How `label_sets_max` is divided. Exact sets share their room with idle ones. */
export function roomsOf(setsMax: number) {
  const exact = Math.floor(setsMax * 0.75);
  // Two are held back for what finds no room at all: one set that moves, and one that is idle.
  const pooled = setsMax - exact - 2;
  return {
    exact,
    /** The rest of the exact sets are for tenants that have few. */
    exactForAnyone: exact - Math.ceil(setsMax * 0.05),
    pooled,
    /** The rest of the pooled sets keep the model when even the service cannot be kept. */
    pooledWithService: Math.ceil(pooled * 0.8),
    idle: Math.ceil(setsMax * 0.1),
  };
}

// No text in the ledger holds a NUL.
export const keyOf = (values: readonly string[]): string => values.join("\0");

export const noAmounts = () => ({ added: new Map(), reversed: new Map(), archived: new Map() });

export function addTotals(target: LabelSet, source: Pick<LabelSet, "added" | "reversed" | "archived">): void {
  for (const part of ["added", "reversed", "archived"] as const) addAmounts(target[part], source[part]);
}

/** The totals less their reversals. The backfilled parts are left out, since the calls do not say what those are. */
export function netOf(set: LabelSet): Amounts {
  const net = addAmounts(new Map(set.added), set.reversed, -1n);
  for (const name of BACKFILLED_NAMES.values()) net.delete(name);
  return net;
}

/** Moves the net totals by `change` without lowering a counter. */
export function post(set: LabelSet, change: Amounts, backfilled: boolean): void {
  const now = new Date();
  for (const [name, amount] of change) {
    if (amount === 0n) continue;
    const [side, size] = amount < 0n ? [set.reversed, -amount] : [set.added, amount];
    side.set(name, (side.get(name) ?? 0n) + size);
    const part = backfilled && BACKFILLED_NAMES.get(name);
    if (part) side.set(part, (side.get(part) ?? 0n) + size);
    set.movedAt = now;
  }
}

/** The label sets of one sheet. It decides which of them a call counts in. */
export class LabelSets {
  readonly layout: Layout;
  readonly #rooms: ReturnType<typeof roomsOf>;
  readonly #byKey = new Map<string, LabelSet>();
  readonly #idleByKey = new Map<string, LabelSet>();
  /** By tenant and then by label, the values in use. */
  readonly #values = new Map<string, Set<string>[]>();
  readonly #held = { exact: new Holdings(), pooled: new Holdings() };
  #lastId = 0;
  #sweeps = 0;

  /** Stored sets that have come to have the same values, as they do when a label is dropped, are added up. */
  constructor(layout: Layout, stored: Iterable<LabelSet>) {
    this.layout = layout;
    this.#rooms = roomsOf(layout.label_sets_max);
    for (const set of stored) {
      const twin = (set.kind === "idle" ? this.#idleByKey : this.#byKey).get(keyOf(set.values));
      this.#sweeps = Math.max(this.#sweeps, set.sweep);
      if (!twin) {
        this.#keep(set);
        continue;
      }
      addTotals(twin, set);
      twin.sweep = Math.max(twin.sweep, set.sweep);
      if (set.movedAt > twin.movedAt) twin.movedAt = set.movedAt;
    }
  }

  get sweeps(): number {
    return this.#sweeps;
  }

  all(): LabelSet[] {
    return [...this.#byKey.values(), ...this.#idleByKey.values()];
  }

  /** These values with only the labels that last, less those in `also`. The others get `filler`. */
  coarse(values: readonly string[], filler = OVERFLOW, also: readonly string[] = []): string[] {
    return this.layout.labels.map((label, index) => {
      if (index === 0) return this.layout.onlyTenant ?? filler;
      if (!LASTING_LABELS.includes(label)) return filler;
      return also.includes(label) ? OVERFLOW : (values[index] ?? "");
    });
  }

  /**
   * A label with too many values overflows by itself and for its tenant alone, so a flood of model names leaves room
   * for new projects. Once there is no room for the exact values, those that say who spent give way before those that
   * say on what.
   */
  place([tenant = "", ...rest]: readonly string[]): LabelSet {
    const shown = this.layout.onlyTenant ?? tenant;
    const known = this.#byKey.get(keyOf([shown, ...rest]));
    if (known) return known;
    const capped = [shown, ...rest.map((value, index) => (this.#admits(tenant, index + 1, value) ? value : OVERFLOW))];
    const find = (values: readonly string[], kind: "exact" | "pooled", hasRoom: boolean) =>
      this.#byKey.get(keyOf(values)) ?? (hasRoom ? this.#open(values, kind, tenant) : undefined);
    const exact = find(capped, "exact", this.#hasExactRoom(tenant));
    if (exact) return exact;

    const { pooled, pooledWithService } = this.#rooms;
    const hasShareOf = (room: number) => this.#held.pooled.hasRoom(tenant, room);
    const named = (values: readonly string[]) => values.with(0, shown);
    const isAlone = this.#values.size === 1 && this.#values.has(tenant);
    const lasting = this.coarse(capped);
    const noService = this.coarse(capped, OVERFLOW, ["service", "environment"]);
    const nothing = this.coarse(capped, OVERFLOW, LASTING_LABELS);
    return (
      find(named(lasting), "pooled", isAlone && hasShareOf(pooledWithService)) ??
      find(lasting, "pooled", hasShareOf(pooledWithService)) ??
      find(isAlone ? named(noService) : noService, "pooled", hasShareOf(pooled)) ??
      // A tenant whose own names have used up its share is named, so that it can be found.
      find(named(nothing), "pooled", this.#held.pooled.total < pooled) ??
      this.#byKey.get(keyOf(nothing)) ??
      this.#open(nothing, "pooled", tenant)
    );
  }

  /** A tenant that is not alone stops at half of the limit. */
  #hasExactRoom(tenant: string): boolean {
    const { exact } = this.#held;
    const [held, used] = [exact.of(tenant), exact.total + this.#idleByKey.size];
    if (used < this.#rooms.exactForAnyone) return held === exact.total || held < this.layout.label_sets_max / 2;
    return isWithinShare(held, this.#rooms.exact - used);
  }

  #admits(tenant: string, labelIndex: number, value: string): boolean {
    const known = this.#values.get(tenant)?.[labelIndex];
    return value === "" || !known || known.has(value) || known.size < this.layout.label_values_max;
  }

  #open(values: readonly string[], kind: "exact" | "pooled", holder: string): LabelSet {
    const birth = { id: this.#lastId + 1, sweep: this.#sweeps, movedAt: new Date() };
    return this.#keep({ ...birth, values, kind, holder, ...noAmounts() });
  }

  #keep(set: LabelSet): LabelSet {
    this.#lastId = Math.max(this.#lastId, set.id);
    if (set.kind === "idle") {
      this.#idleByKey.set(keyOf(set.values), set);
      return set;
    }
    this.#byKey.set(keyOf(set.values), set);
    this.#held[set.kind].add(set.holder, 1);
    const valuesByLabel = this.#values.get(set.holder) ?? [];
    this.#values.set(set.holder, valuesByLabel);
    for (const [index, value] of set.values.entries()) {
      valuesByLabel[index] ??= new Set();
      if (value !== "" && value !== OVERFLOW) valuesByLabel[index].add(value);
    }
    return set;
  }
}
