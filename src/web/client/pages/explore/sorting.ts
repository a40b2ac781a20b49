import { usePlace } from "../../state/router.ts";
import type { Sorting } from "../../ui/table.tsx";

export const PAGE_ROWS = 50;

/** The address's order if this table has it, and otherwise the first of `sorts`. It may be left over from another table. */
export function useSortingAmong(sorts: readonly [string, ...string[]]): Sorting {
  const place = usePlace();
  const sort = place.get("sort") ?? sorts[0];
  if (!sorts.includes(sort)) return { sort: sorts[0], order: "desc" };
  return { sort, order: place.get("order") === "asc" ? "asc" : "desc" };
}
