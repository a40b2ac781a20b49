import { addTotals, keyOf, type LabelSet, type LabelSets, netOf, noAmounts, roomsOf } from "./label-sets.ts";
import { IDLE, LASTING_LABELS } from "./labels.ts";

const costOf = (set: LabelSet): number => Math.abs(Number(netOf(set).get("cost") ?? 0n));

/**
 * Takes away the sets that have not moved since `cutoff`, and gives those that the sheet then has, or null if there
 * is nothing to take. Their totals go into idle sets by service, provider and model. An idle set that gains anything
 * gets the sweep's number, and so is a new series: Prometheus never sees a counter fall, or rise by old spend.
 */
export function swept(sheet: LabelSets, cutoff: Date): LabelSet[] | null {
  const sets = sheet.all();
  const rooms = roomsOf(sheet.layout.label_sets_max);
  const countOf = (among: readonly LabelSet[], kind: LabelSet["kind"]) =>
    among.filter((set) => set.kind === kind).length;
  // A pooled set is as coarse as an idle one, so it stays unless its own room is short.
  const kinds = countOf(sets, "pooled") >= rooms.pooledWithService / 2 ? ["exact", "pooled"] : ["exact"];
  const leaving = new Set(sets.filter((set) => kinds.includes(set.kind) && set.movedAt < cutoff));
  if (leaving.size === 0) return null;

  const sweep = sheet.sweeps + 1;
  const idle = new Map(sets.filter(({ kind }) => kind === "idle").map((set) => [keyOf(set.values), set]));
  // Idle sets take no more than the room that they had, and that exact sets give up.
  const idleMax = Math.min(rooms.idle, idle.size + countOf([...leaving], "exact"));
  let lastId = sets.reduce((last, { id }) => Math.max(last, id), 0);
  const tenants = new Set(sets.map(({ values }) => values[0]));
  const [tenant = IDLE] = tenants.size === 1 ? tenants : [];

  function retire(set: LabelSet, coarse: string[]): void {
    const values = coarse.with(0, tenant);
    const birth = { id: ++lastId, kind: "idle" as const, holder: "", sweep, movedAt: cutoff };
    const heir = idle.get(keyOf(values)) ?? { ...birth, values, ...noAmounts() };
    idle.set(keyOf(values), heir);
    addTotals(heir, set);
    heir.sweep = sweep;
  }

  for (const set of leaving) retire(set, sheet.coarse(set.values, IDLE));
  if (idle.size > idleMax) {
    const cheapest = [...idle.values()].sort((a, b) => costOf(b) - costOf(a)).slice(Math.max(0, idleMax - 1));
    for (const set of cheapest) idle.delete(keyOf(set.values));
    for (const set of cheapest) retire(set, sheet.coarse(set.values, IDLE, LASTING_LABELS));
  }
  return [...sets.filter((set) => set.kind !== "idle" && !leaving.has(set)), ...idle.values()];
}
