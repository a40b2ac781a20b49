import { Holdings, isWithinShare } from "../../platform/tenants/shares.ts";
import type { MetricsConfig } from "./config.ts";
import { OVERFLOW } from "./labels.ts";
import { type Amounts, addAmounts, BACKFILLED_NAMES } from "./measures.ts";

/** The counters of one combination of label values. */
export interface LabelSet {
  readonly id: number;
  /** In the order of the configured labels, so the tenant is first. */
  readonly values: readonly string[];
  readonly added: Amounts;
  readonly reversed: Amounts;
  /** The part of the net total whose calls have been archived. */
  readonly archived: Amounts;
}

export type Caps = Pick<MetricsConfig, "label_sets_max" | "label_values_max">;

/**
 * The share of the cap that is held back. Its first half is for tenants that have few sets, and the rest lets spend
 * that overflows still name its tenant.
 */
const TENANT_RESERVE = 0.1;

// No text in the ledger holds a NUL.
const keyOf = (values: readonly string[]): string => values.join("\0");

/** The totals less their reversals. The backfilled parts are left out, since the calls do not say what those are. */
export function netOf(set: LabelSet): Amounts {
  const net = addAmounts(new Map(set.added), set.reversed, -1n);
  for (const name of BACKFILLED_NAMES.values()) net.delete(name);
  return net;
}

/** Moves the net totals by `change` without lowering a counter. */
export function post(set: LabelSet, change: Amounts, backfilled: boolean): void {
  for (const [name, amount] of change) {
    if (amount === 0n) continue;
    const [side, size] = amount < 0n ? [set.reversed, -amount] : [set.added, amount];
    side.set(name, (side.get(name) ?? 0n) + size);
    const part = backfilled && BACKFILLED_NAMES.get(name);
    if (part) side.set(part, (side.get(part) ?? 0n) + size);
  }
}

/**
 * Decides which label set a call counts in. Room is given out as it is asked for and never taken back, so a
 * correction always lands where the call did.
 */
export class LabelSets {
  readonly #caps: Caps;
  readonly #byKey = new Map<string, LabelSet>();
  /** By tenant and then by label, the values in use. */
  readonly #values = new Map<string, Set<string>[]>();
  readonly #setsByTenant = new Holdings();
  #lastId = 0;

  /** Stored sets that have come to have the same values, as they do when a label is dropped, are added up. */
  constructor(caps: Caps, stored: Iterable<LabelSet>) {
    this.#caps = caps;
    for (const set of stored) {
      const twin = this.#byKey.get(keyOf(set.values));
      if (twin) for (const part of ["added", "reversed", "archived"] as const) addAmounts(twin[part], set[part]);
      else this.#keep(set);
    }
  }

  all(): LabelSet[] {
    return [...this.#byKey.values()];
  }

  /**
   * A label with too many values overflows by itself and for its tenant alone, so a flood of model names leaves room
   * for new projects.
   */
  place(values: readonly string[]): LabelSet {
    const setsMax = this.#caps.label_sets_max;
    const [tenant = ""] = values;
    const capped = values.map((value, index) => (this.#admits(tenant, index, value) ? value : OVERFLOW));
    const onlyTenant = () => values.map((value, index) => (index === 0 ? value : OVERFLOW));
    const nothing = () => values.map(() => OVERFLOW);
    return (
      this.#find(capped, this.#hasRoomFor(tenant)) ??
      this.#find(onlyTenant(), this.#byKey.size < setsMax - 1) ??
      this.#byKey.get(keyOf(nothing())) ??
      this.#open(nothing())
    );
  }

  /** A tenant that is not alone stops at half of the cap. Once this is false for a tenant, it stays so. */
  #hasRoomFor(tenant: string): boolean {
    const setsMax = this.#caps.label_sets_max;
    const reserve = Math.ceil(setsMax * TENANT_RESERVE);
    const [held, used] = [this.#setsByTenant.of(tenant), this.#byKey.size];
    if (used < setsMax - reserve) return held === used || held < setsMax / 2;
    return isWithinShare(held, setsMax - Math.ceil(reserve / 2) - used);
  }

  #admits(tenant: string, labelIndex: number, value: string): boolean {
    const known = this.#values.get(tenant)?.[labelIndex];
    return labelIndex === 0 || value === "" || !known || known.has(value) || known.size < this.#caps.label_values_max;
  }

  #find(values: readonly string[], hasRoom: boolean): LabelSet | undefined {
    return this.#byKey.get(keyOf(values)) ?? (hasRoom ? this.#open(values) : undefined);
  }

  #open(values: readonly string[]): LabelSet {
    return this.#keep({ id: this.#lastId + 1, values, added: new Map(), reversed: new Map(), archived: new Map() });
  }

  #keep(set: LabelSet): LabelSet {
    this.#byKey.set(keyOf(set.values), set);
    this.#lastId = Math.max(this.#lastId, set.id);
    const [tenant = ""] = set.values;
    const valuesByLabel = this.#values.get(tenant) ?? [];
    this.#values.set(tenant, valuesByLabel);
    this.#setsByTenant.add(tenant, 1);
    for (const [index, value] of set.values.entries()) {
      valuesByLabel[index] ??= new Set();
      if (value !== "" && value !== OVERFLOW) valuesByLabel[index].add(value);
    }
    return set;
  }
}
