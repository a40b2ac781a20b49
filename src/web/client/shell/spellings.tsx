import type { ComponentChildren } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { SPELLED_FIELDS, shortName } from "../../../model/names.ts";
import type { Breakdown } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { valueIn } from "../fields.ts";
import { anySpelling } from "../parts/covered.ts";
import { go, usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Async } from "../ui/blocks.tsx";

/**
 * A budget takes a model or provider in any spelling, such as with a date, and a filter in only one. So a budget's
 * link names it apart, and this turns it into a filter on each spelling that the calls have before the page is drawn.
 */
export function Spellings({ children }: { children: ComponentChildren }): ComponentChildren {
  const place = usePlace();
  const { isCustomer } = useCaller();
  const fields = SPELLED_FIELDS.filter((field) => !isCustomer && place.get(anySpelling(field)));
  const group_by = fields.flatMap((field) => [field, `canonical_${field}`]).join();
  const used = useApi<Breakdown>(fields.length > 0 ? `${USAGE}/breakdown` : null, { ...place.query, group_by });
  const rows = used.data?.rows;
  useLayoutEffect(() => {
    if (!rows) return;
    const filters = fields.map((field) => {
      const name = place.get(anySpelling(field)) ?? "";
      const isSame = (other: string | null): boolean =>
        other !== null && shortName(field, other) === shortName(field, name);
      const same = rows.filter((row) => isSame(valueIn(row, field)) || isSame(valueIn(row, `canonical_${field}`)));
      const spellings = [...new Set(same.flatMap((row) => valueIn(row, field) ?? []))];
      return { [anySpelling(field)]: null, [field]: spellings.length > 0 ? spellings : name };
    });
    go(place.with(Object.assign({}, ...filters)), "replaceState");
  }, [rows, place]);
  return fields.length > 0 ? <Async of={used}>{() => null}</Async> : children;
}
