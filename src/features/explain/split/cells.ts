import type { Picodollars } from "../../../platform/money.ts";
import type { Field } from "../../../query/fields.ts";
import { type Effects, effectsOf, sumOfEffects } from "./effects.ts";
import { abs, bySize, changeOf, minus, NO_PAIR, type Pair, together, totalOf } from "./usage.ts";

/** The calls of one model that have the same owners. */
export interface Cell extends Pair {
  /** Null means that the calls lack the field. A field that is left out was not read for them. */
  readonly values: Readonly<Partial<Record<Field, string | null>>>;
  /** The canonical provider and model, as one key. */
  readonly model: string;
  /** The cells of one segment are compared as a whole. */
  readonly segment: number;
}

export interface Owner {
  readonly field: Field;
  readonly value: string;
}

export const belongsTo = (cell: Cell, { field, value }: Owner): boolean => cell.values[field] === value;

/** Cells added up, by segment and then by model. */
type Tally = Map<number, Map<string, Pair>>;

function tallyOf(cells: readonly Cell[]): Tally {
  const tally: Tally = new Map();
  for (const cell of cells) {
    const models = tally.get(cell.segment) ?? new Map<string, Pair>();
    tally.set(cell.segment, models.set(cell.model, together(models.get(cell.model) ?? NO_PAIR, cell)));
  }
  return tally;
}

const pairsIn = (tally: Tally): Pair[] => [...tally.values()].flatMap((models) => [...models.values()]);

const effectsIn = (tally: Tally): Effects =>
  sumOfEffects([...tally.values()].map((models) => effectsOf([...models.values()])));

export const effectsOfCells = (cells: readonly Cell[]): Effects => effectsIn(tallyOf(cells));

function without(whole: Tally, part: Tally): Tally {
  const rest = new Map(whole);
  for (const [segment, models] of part) {
    const left = new Map(whole.get(segment));
    for (const [model, { before, after }] of models) {
      const all = left.get(model) ?? NO_PAIR;
      left.set(model, { before: minus(all.before, before), after: minus(all.after, after) });
    }
    rest.set(segment, left);
  }
  return rest;
}

export function byValue(cells: readonly Cell[], field: Field): Map<string | null | undefined, Cell[]> {
  const parts = new Map<string | null | undefined, Cell[]>();
  for (const cell of cells) {
    const part = parts.get(cell.values[field]);
    if (part) part.push(cell);
    else parts.set(cell.values[field], [cell]);
  }
  return parts;
}

const TAKEOVER_TOLERANCE = 0.1;

/** Whether new values only took over the calls that others lost, as after a renaming, or with a tag for the release. */
export function isTakeover(totals: readonly Pair[]): boolean {
  const gained = totals.reduce((sum, { before, after }) => sum + (before.calls === 0 ? after.calls : 0), 0);
  const lost = totals.reduce((sum, { before, after }) => sum + Math.max(0, before.calls - after.calls), 0);
  return gained > 0 && Math.abs(gained - lost) <= TAKEOVER_TOLERANCE * gained;
}

/** One way to cut some cells in two. */
export interface Cut {
  readonly owner: Owner;
  readonly total: Pair;
  readonly inside: Effects;
  readonly outside: Effects;
}

const CUTS_PER_FIELD_MAX = 8;

/** For each field, the cuts by the values under which most moved. */
export function cutsOf(cells: readonly Cell[], fields: readonly Field[]): Cut[] {
  const whole = tallyOf(cells);
  return fields.flatMap((field) => {
    const values = byValue(cells, field);
    if (values.size < 2) return [];
    const parts = [...values].map(([value, own]) => {
      const tally = tallyOf(own);
      const pairs = pairsIn(tally);
      const moved = pairs.reduce<Picodollars>((sum, pair) => sum + abs(changeOf(pair)), 0n);
      return { value, tally, moved, total: totalOf(pairs) };
    });
    if (isTakeover(parts.map(({ total }) => total))) return [];
    return parts
      .flatMap(({ value, ...part }) => (typeof value === "string" ? { owner: { field, value }, ...part } : []))
      .sort((a, b) => bySize(a.moved, b.moved))
      .slice(0, CUTS_PER_FIELD_MAX)
      .map(({ owner, total, tally }) => ({
        owner,
        total,
        inside: effectsIn(tally),
        outside: effectsIn(without(whole, tally)),
      }));
  });
}
