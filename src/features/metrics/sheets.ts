import type { Change } from "./changes.ts";
import type { MetricsConfig } from "./config.ts";
import { keyOf, type LabelSet, LabelSets, type Layout } from "./label-sets.ts";
import { ERROR_LABEL } from "./labels.ts";
import type { Amounts } from "./measures.ts";

/** The audience of whoever reads every tenant. */
export const EVERYONE = "";

/**
 * Names the label sets that one audience is shown of one family. Each tenant has sheets of its own, so what the
 * others do never costs it a label.
 */
export interface SheetName {
  readonly family: "calls" | "errors";
  readonly audience: string;
}

export function layoutOf(settings: MetricsConfig, { family, audience }: SheetName): Layout {
  const everyones = settings.tenant_label ? null : "";
  return {
    label_sets_max: settings.label_sets_max,
    label_values_max: settings.label_values_max,
    labels: family === "errors" ? [...settings.labels, ERROR_LABEL] : settings.labels,
    onlyTenant: audience === EVERYONE ? everyones : audience,
  };
}

/** What a change adds to one sheet. */
export interface Entry {
  readonly name: SheetName;
  readonly values: readonly string[];
  readonly amounts: Amounts;
}

/** Errors by type are about what is going wrong now, so backfilled calls are left out of them. */
export function entriesOf({ values, amounts, backfilled, errorType }: Change): Entry[] {
  if (amounts.size === 0) return [];
  const audiences = [EVERYONE, values[0] ?? ""];
  const entries = audiences.map((audience): Entry => ({ name: { family: "calls", audience }, values, amounts }));
  const failed = amounts.get("failed_calls");
  if (backfilled || errorType === null || !failed) return entries;
  const error = { values: [...values, errorType], amounts: new Map([["failed_calls", failed]]) };
  return [...entries, ...audiences.map((audience): Entry => ({ name: { family: "errors", audience }, ...error }))];
}

export type NamedSet = readonly [SheetName, LabelSet];

const sheetKey = ({ family, audience }: SheetName): string => keyOf([family, audience]);

export const distinctNames = (names: readonly SheetName[]): SheetName[] => [
  ...new Map(names.map((name) => [sheetKey(name), name])).values(),
];

/** The sheets that have been loaded. Any other that is asked for begins empty. */
export class Sheets {
  readonly #settings: MetricsConfig;
  readonly #byKey = new Map<string, readonly [SheetName, LabelSets]>();

  constructor(settings: MetricsConfig, stored: Iterable<NamedSet>) {
    this.#settings = settings;
    const groups = new Map<string, { name: SheetName; sets: LabelSet[] }>();
    for (const [name, set] of stored) {
      const group = groups.get(sheetKey(name)) ?? { name, sets: [] };
      groups.set(sheetKey(name), group);
      group.sets.push(set);
    }
    for (const { name, sets } of groups.values()) this.#open(name, sets);
  }

  of(name: SheetName): LabelSets {
    return this.#byKey.get(sheetKey(name))?.[1] ?? this.#open(name, []);
  }

  /** Every label set, or those that pass a test. */
  sets(isWanted: (set: LabelSet) => boolean = () => true): NamedSet[] {
    return [...this.#byKey.values()].flatMap(([name, sheet]) =>
      sheet
        .all()
        .filter(isWanted)
        .map((set): NamedSet => [name, set]),
    );
  }

  #open(name: SheetName, sets: readonly LabelSet[]): LabelSets {
    const sheet = new LabelSets(layoutOf(this.#settings, name), sets);
    this.#byKey.set(sheetKey(name), [name, sheet]);
    return sheet;
  }
}
