import { OWNER_FIELDS } from "../../../model/owners.ts";
import { isTag } from "../fields.ts";
import type { Place } from "./place.ts";

// The menu takes to another page only the filters that the user chose. Those that a link added, to show the calls
// behind one figure, would make that page's totals look like everyone's.

export type Filter = readonly [name: string, value: string];

const filtersOf = (place: Place): Filter[] =>
  Object.entries(place.filters).flatMap(([name, values]) => values.map((value) => [name, value] as const));

const has = (filters: readonly Filter[], [name, value]: Filter): boolean =>
  filters.some((other) => other[0] === name && other[1] === value);

/** An address from outside does not say who chose its filters. Those that name whose spend it is count as chosen. */
export const chosenOnArrival = (place: Place): Filter[] =>
  filtersOf(place).filter(([name]) => isTag(name) || OWNER_FIELDS.some((field) => field === name));

/** A filter that appears while the page stays the same was chosen. One that comes with another page is a link's. */
export function chosenAfter(chosen: readonly Filter[], from: Place, to: Place): Filter[] {
  const stays = ["view", "by", "call"].every((name) => from.get(name) === to.get(name));
  const before = filtersOf(from);
  return filtersOf(to).filter((filter) => has(chosen, filter) || (stays && !has(before, filter)));
}

export const withOnly = (place: Place, filters: readonly Filter[]): Place =>
  filters.reduce((narrower, [name, value]) => narrower.adding(name, value), place.unfiltered());
