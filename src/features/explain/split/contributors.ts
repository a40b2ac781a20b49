import type { Picodollars } from "../../../platform/money.ts";
import { type Field, isTag } from "../../../query/fields.ts";
import { type Cause, MODEL_FIELDS } from "./causes.ts";
import { belongsTo, byValue, type Cell, effectsOfCells, isTakeover, type Owner } from "./cells.ts";
import { type Effect, mainEffectOf } from "./effects.ts";
import { abs, bySize, costOf, totalOf } from "./usage.ts";

/** An owner's cost in both periods. */
export interface Mover extends Owner {
  readonly beforeUsd: Picodollars;
  readonly afterUsd: Picodollars;
}

export interface Contributor<Found extends Cause> extends Mover {
  /** The change in the owner's cost, less `otherCausesUsd`. */
  readonly changeUsd: Picodollars;
  /** For a cause's owner: what other owners' causes did to the same calls. */
  readonly otherCausesUsd: Picodollars;
  /** Null if it cannot be told, as when the owner's calls were not read apart from the rest. */
  readonly effect: Effect | null;
  /** The cause that most of the change comes from. */
  readonly cause: Found | undefined;
}

export const MOVERS_PER_FIELD_MAX = 5;
const CONTRIBUTORS_MAX = 40;

/** A contributor moved by at least one part in this many of what the largest did. */
const CONTRIBUTOR_PARTS = 100n;

export const moveOf = ({ beforeUsd, afterUsd }: Mover): Picodollars => afterUsd - beforeUsd;

const isSame = (a: Owner | null, b: Owner): boolean => a?.field === b.field && a.value === b.value;

function moverOf(owner: Owner, cells: readonly Cell[]): Mover {
  const { before, after } = totalOf(cells);
  return { ...owner, beforeUsd: costOf(before), afterUsd: costOf(after) };
}

/** The values of a field whose cost changed most. */
export const moversIn = (cells: readonly Cell[], field: Field): Mover[] =>
  [...byValue(cells, field)]
    .flatMap(([value, own]) => (typeof value === "string" ? moverOf({ field, value }, own) : []))
    .sort((a, b) => bySize(moveOf(a), moveOf(b)))
    .slice(0, MOVERS_PER_FIELD_MAX);

/** A cause, with the service whose release brought it about. That service owns it too. */
type Released = Cause & { readonly release: { readonly service: string } | null };

/** Ranks the causes' owners and the other movers. Several of them may be names for the same calls. */
export function contributorsOf<Found extends Released>(
  cells: readonly Cell[],
  movers: readonly Mover[],
  causes: readonly Found[],
): Contributor<Found>[] {
  const cellsOf = (owner: Owner, among = cells): Cell[] => among.filter((cell) => belongsTo(cell, owner));
  const named = causes.flatMap(({ owner }) => (owner ? moverOf(owner, cellsOf(owner)) : []));
  const isRenamed = (field: Field): boolean =>
    isTag(field) && isTakeover([...byValue(cells, field).values()].map(totalOf));
  const distinct = [...named, ...movers.filter(({ field }) => !isRenamed(field))].filter(
    (one, place, all) => all.findIndex((b) => isSame(one, b)) === place,
  );
  const found = distinct.flatMap((mover) => {
    const own = cellsOf(mover);
    const parts = causes.map((cause) => {
      const shared = cellsOf(mover, cause.cells);
      const isAlias = shared.length === cause.cells.length && shared.length === own.length;
      const released = mover.field === "service" && mover.value === cause.release?.service;
      const owns = isSame(cause.owner, mover) || isAlias || released;
      return { cause, owns, usd: effectsOfCells(shared)[cause.effect] };
    });
    const owned = new Set(parts.filter(({ owns }) => owns).map(({ cause }) => cause.effect));
    const others = parts.filter(({ cause }) => cause.owner && !owned.has(cause.effect));
    const held = others.filter(({ cause, usd }) => 2n * abs(usd) > abs(cause.changeUsd));
    // A value such as the one environment of all the calls only holds the causes, and says nothing.
    const holdsCauses = owned.size === 0 && new Set(held.map(({ cause }) => cause.effect)).size > 1;
    if (holdsCauses) return [];
    const otherCausesUsd = owned.size === 0 ? 0n : others.reduce((sum, { usd }) => sum + usd, 0n);
    const changeUsd = moveOf(mover) - otherCausesUsd;
    const [main] = parts.filter(({ owns }) => owns || owned.size === 0).sort((a, b) => bySize(a.usd, b.usd));
    const cause = main && main.usd * changeUsd > 0n && 2n * abs(main.usd) > abs(changeUsd) ? main.cause : undefined;
    const ownEffect = own.length > 0 ? mainEffectOf(effectsOfCells(own)) : null;
    // One model's calls cannot tell whether they are new or came from another model.
    const effect = cause?.effect ?? (ownEffect === "volume" && MODEL_FIELDS.includes(mover.field) ? null : ownEffect);
    const isEveryone = own.length === cells.length && !named.includes(mover);
    return changeUsd === 0n ? [] : { contributor: { ...mover, changeUsd, otherCausesUsd, effect, cause }, isEveryone };
  });
  const telling = found.filter(({ isEveryone }) => !isEveryone);
  const ranked = (telling.length > 0 ? telling : found)
    .map(({ contributor }) => contributor)
    .sort((a, b) => bySize(a.changeUsd, b.changeUsd));
  const least = abs(ranked[0]?.changeUsd ?? 0n) / CONTRIBUTOR_PARTS;
  return ranked.filter(
    (one, place) =>
      named.some((owner) => isSame(owner, one)) || (place < CONTRIBUTORS_MAX && abs(one.changeUsd) >= least),
  );
}
