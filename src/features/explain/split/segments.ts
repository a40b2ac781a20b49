// Over a grand total, one customer's growth on a dear model looks like a change of mix. So the calls are first cut
// into segments, each of which moved as one, and the effects are worked out within each.

import type { Picodollars } from "../../../platform/money.ts";
import type { Field } from "../../../query/fields.ts";
import { belongsTo, type Cell, cutsOf, effectsOfCells, type Owner } from "./cells.ts";
import { EFFECTS, type Effects, grossOf, mainEffectOf } from "./effects.ts";
import { abs, bySize, totalOf } from "./usage.ts";

const SEGMENTS_MAX = 24;

/** A cut must move at least one part in this many between the effects. */
const PRECISION = 500n;

interface Segment {
  readonly cells: readonly Cell[];
  /** Whether a cut picked these cells by their owner, and did not just leave them over. */
  readonly isOwned: boolean;
  /** The cut that moves most between the effects, and how much that is. */
  readonly best: { readonly owner: Owner; readonly moved: Picodollars } | undefined;
}

const hasOneEffect = (effects: Effects): boolean =>
  (grossOf(effects) - abs(effects[mainEffectOf(effects)])) * PRECISION <= grossOf(effects);

function segmentOf(cells: readonly Cell[], fields: readonly Field[], isOwned: boolean): Segment {
  const whole = effectsOfCells(cells);
  // One factor explains it all, and a cut could only move some of it to another.
  if (hasOneEffect(whole)) return { cells, isOwned, best: undefined };
  const [best] = cutsOf(cells, fields)
    .map(({ owner, inside, outside }) => ({
      owner,
      moved: EFFECTS.reduce((sum, effect) => sum + abs(inside[effect] + outside[effect] - whole[effect]), 0n),
    }))
    .sort((a, b) => bySize(a.moved, b.moved));
  return { cells, isOwned, best };
}

const STEADY_TOLERANCE = 0.1;

/**
 * An owner who calls one model more, and the others as much as before, has grown and has not switched. Then each model
 * is a segment of its own.
 */
function partsOf({ cells, isOwned }: Segment): (readonly Cell[])[] {
  const models = [...new Set(cells.map(({ model }) => model))].map((key) => cells.filter(({ model }) => model === key));
  const moves = models.map(totalOf).flatMap(({ before, after }) => {
    const more = after.calls - before.calls;
    if (before.calls + after.calls === 0) return [];
    return { more, isSteady: Math.abs(more) <= STEADY_TOLERANCE * before.calls };
  });
  const net = moves.reduce((sum, { more }) => sum + more, 0);
  const gross = moves.reduce((sum, { more }) => sum + Math.abs(more), 0);
  const isOneWay = Math.abs(net) >= (1 - 2 * STEADY_TOLERANCE) * gross;
  return isOwned && isOneWay && moves.some(({ isSteady }) => isSteady) ? models : [cells];
}

/** The same cells, each with the number of its segment. */
export function inSegments(cells: readonly Cell[], fields: readonly Field[]): Cell[] {
  const least = grossOf(effectsOfCells(cells)) / PRECISION;
  const segments = [segmentOf(cells, fields, false)];
  while (segments.length < SEGMENTS_MAX) {
    const [next] = segments.sort((a, b) => bySize(a.best?.moved ?? 0n, b.best?.moved ?? 0n));
    if (!next?.best || next.best.moved <= least) break;
    const { owner } = next.best;
    const halves = [true, false].map((isInside) => next.cells.filter((cell) => belongsTo(cell, owner) === isInside));
    segments.splice(0, 1, ...halves.map((half, side) => segmentOf(half, fields, side === 0 || next.isOwned)));
  }
  return segments.flatMap(partsOf).flatMap((part, segment) => part.map((cell) => ({ ...cell, segment })));
}
