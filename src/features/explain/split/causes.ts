import type { Picodollars } from "../../../platform/money.ts";
import { type Field, isTag } from "../../../query/fields.ts";
import { belongsTo, byValue, type Cell, type Cut, cutsOf, effectsOfCells, type Owner } from "./cells.ts";
import { EFFECTS, type Effect, grossOf } from "./effects.ts";
import { abs, bySize, costOf, totalOf } from "./usage.ts";

/** One effect in one owner's calls. No two causes hold the same dollars. */
export interface Cause {
  readonly effect: Effect;
  /** Null if the effect is spread over the calls that no other cause of it names. */
  readonly owner: Owner | null;
  readonly changeUsd: Picodollars;
  readonly cells: readonly Cell[];
}

export const MODEL_FIELDS: readonly Field[] = ["model", "provider"];

const CAUSES_MAX = 6;
const OWNERS_PER_EFFECT_MAX = 3;

/** A cause holds at least one part in this many of all that moved. */
const CAUSE_PARTS = 25n;

/** Where several fields name the same calls, these are the most natural owners of each effect. */
const PREFERRED: Readonly<Record<Effect, readonly (Field | "tag")[]>> = {
  volume: ["tenant_id", "user_id", "tag", "project_id", "feature", "agent_name", "service"],
  model_mix: ["feature", "agent_name", "service", "project_id"],
  tokens_per_call: ["feature", "agent_name", "service", "project_id"],
  cache: ["service", "feature", "agent_name", "project_id"],
  price: ["model", "provider"],
};

function preferenceOf(effect: Effect, field: Field): number {
  const place = PREFERRED[effect].indexOf(isTag(field) ? "tag" : field);
  return place < 0 ? PREFERRED[effect].length : place;
}

const isCustomer = (field: Field): boolean => isTag(field) || ["tenant_id", "user_id", "project_id"].includes(field);

const NEARLY = 0.97;

/** The owner who has most of an effect beyond their share of the spend, if any has. */
function ownerOf(effect: Effect, cells: readonly Cell[], cuts: readonly Cut[], least: Picodollars): Cut | undefined {
  const whole = Number(effectsOfCells(cells)[effect]);
  const spend = Number(costOf(totalOf(cells).before));
  const candidates = cuts.flatMap((cut) => {
    const [own, others] = [Number(cut.inside[effect]), Number(cut.outside[effect])];
    const share = spend > 0 ? Number(costOf(cut.total.before)) / spend : 0;
    const lead = Math.sign(own) * (own * (1 - share) - others * share);
    const standsOut = lead > 0 && lead >= (Math.abs(own) * (1 - share)) / 2;
    // Otherwise the cut itself makes the effect, out of another one.
    const addsUp = Math.abs(own + others - whole) <= Math.abs(own) / 4;
    return abs(cut.inside[effect]) >= least && standsOut && addsUp ? { cut, lead } : [];
  });
  const best = Math.max(...candidates.map(({ lead }) => lead));
  const callsOf = ({ total }: Cut): number => total.before.calls + total.after.calls;
  const narrowest = (some: typeof candidates): Cut | undefined =>
    some
      .map(({ cut }) => cut)
      .sort(
        (a, b) => callsOf(a) - callsOf(b) || preferenceOf(effect, a.owner.field) - preferenceOf(effect, b.owner.field),
      )[0];
  const chosen = narrowest(candidates.filter(({ lead }) => lead >= NEARLY * best));
  if (!chosen || effect !== "volume" || isCustomer(chosen.owner.field)) return chosen;
  // When one of a feature's many customers makes all of its new calls, it is that customer who grew.
  const own = cells.filter((cell) => belongsTo(cell, chosen.owner));
  const isBehind = ({ owner, inside }: Cut): boolean =>
    isCustomer(owner.field) &&
    Number(inside.volume) / Number(chosen.inside.volume) >= NEARLY &&
    !own.every((cell) => belongsTo(cell, owner));
  return narrowest(candidates.filter(({ cut }) => isBehind(cut))) ?? chosen;
}

/** An owner whom all the cells have, as when there is only one service. */
function commonOwner(effect: Effect, cells: readonly Cell[]): Owner | null {
  for (const field of effect === "volume" ? [] : PREFERRED[effect]) {
    const [value, ...others] = field === "tag" ? [] : byValue(cells, field).keys();
    if (field !== "tag" && typeof value === "string" && others.length === 0) return { field, value };
  }
  return null;
}

function causesOfEffect(effect: Effect, all: readonly Cell[], owners: readonly Field[], least: Picodollars): Cause[] {
  // Within one model there is no mix, so by model a switch would read as a change of volume.
  const fields = effect === "volume" || effect === "model_mix" ? owners : [...owners, ...MODEL_FIELDS];
  const causes: Cause[] = [];
  let cells = all;
  let left = effectsOfCells(all)[effect];
  while (causes.length < OWNERS_PER_EFFECT_MAX) {
    const cut = ownerOf(effect, cells, cutsOf(cells, fields), least);
    if (!cut) break;
    const { owner, inside } = cut;
    causes.push({ effect, owner, changeUsd: inside[effect], cells: cells.filter((cell) => belongsTo(cell, owner)) });
    cells = cells.filter((cell) => !belongsTo(cell, owner));
    left -= inside[effect];
  }
  if (abs(left) < least) return causes;
  return [
    ...causes,
    { effect, owner: causes.length === 0 ? commonOwner(effect, cells) : null, changeUsd: left, cells },
  ];
}

/** The few causes that matter, the largest first. The cells must be in their segments. */
export function causesOf(cells: readonly Cell[], owners: readonly Field[]): Cause[] {
  const { before, after } = totalOf(cells);
  // Against a change of nearly nothing, every ripple would be a cause.
  const ripple = (costOf(before) + costOf(after)) / 1000n;
  const effects = effectsOfCells(cells);
  const gross = grossOf(effects);
  const least = 1n + gross / CAUSE_PARTS;
  // When nothing changed in all, one owner's growth may still have made up for another's fall.
  const felt = EFFECTS.filter((effect) => (gross === 0n ? effect === "volume" : abs(effects[effect]) >= least));
  return felt
    .flatMap((effect) => causesOfEffect(effect, cells, owners, least))
    .sort((a, b) => bySize(a.changeUsd, b.changeUsd))
    .filter(({ changeUsd }, place) => abs(changeUsd) > ripple || (place === 0 && gross > 0n))
    .slice(0, CAUSES_MAX);
}
