import type { Field } from "../../../query/fields.ts";
import { SIDES } from "../periods.ts";
import type { Cell } from "../split/cells.ts";
import { minus, NO_PAIR, NO_USAGE, plus, type Usage } from "../split/usage.ts";
import type { Customers } from "./customers.ts";
import type { OwnerRows } from "./owners.ts";
import { modelOf, type Row, usageOf } from "./source.ts";

const callsIn = (usage: Usage): number => usage.calls + usage.uncostedCalls;

/** Joins the two periods' rows into cells. The customers' calls get cells of their own, and leave those of the rest. */
export function cellsOf(owners: OwnerRows, customers?: Customers): Cell[] {
  const fields = owners.fields.filter((field) => field !== "cost_source" && field !== "usage");
  const cells = new Map<string, Cell>();
  const cellFor = (row: Row, named: readonly Field[]): [string, Cell] => {
    const values = Object.fromEntries(named.map((field) => [field, row.group[field] ?? null]));
    const key = JSON.stringify(values);
    return [key, cells.get(key) ?? { ...NO_PAIR, values, model: modelOf(row), segment: 0 }];
  };
  for (const side of SIDES) {
    const change = (row: Row, named: readonly Field[], to: (usage: Usage) => Usage): void => {
      const [key, cell] = cellFor(row, named);
      cells.set(key, { ...cell, [side]: to(cell[side]) });
    };
    for (const row of owners[side]) change(row, fields, (usage) => plus(usage, usageOf(row)));
    for (const row of customers?.[side] ?? []) {
      const all = cellFor(row, fields)[1][side];
      // Calls may have arrived between the two readings. The owners' rows stand, so the total stays theirs.
      const isAll = callsIn(usageOf(row)) >= callsIn(all);
      const taken = isAll ? all : usageOf(row);
      const theirs = (customers?.takenOut ?? []).filter(({ field, values }) =>
        values.includes(row.group[field] ?? null),
      );
      change(row, fields, () => (isAll ? NO_USAGE : minus(all, taken)));
      change(row, [...fields, ...theirs.map(({ field }) => field)], (usage) => plus(usage, taken));
    }
  }
  return [...cells.values()].filter(({ before, after }) => callsIn(before) + callsIn(after) > 0);
}
