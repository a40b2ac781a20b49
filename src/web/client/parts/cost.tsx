import type { VNode } from "preact";
import { failedWithoutUsage, leftOutCalls, type UnpricedCounts } from "../../../model/unpriced.ts";
import type { Breakdown } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { costNews } from "../api/live.ts";
import { useApi } from "../api/use-api.ts";
import { plural, usd } from "../format.ts";
import type { Params } from "../state/place.ts";
import { Money } from "../ui/blocks.tsx";

/** A sum of costs, with what tells whether any call is missing from it. */
export type CostSum = { readonly cost_usd: number | null } & ({ readonly left_out_calls: number } | UnpricedCounts);

function leftOutOf(sum: CostSum): number {
  if (sum.cost_usd === null) return 0;
  return "left_out_calls" in sum ? sum.left_out_calls : leftOutCalls(sum);
}

/** The mark before a sum that leaves out calls with no price. */
export const AtLeast = ({ of }: { of: CostSum }): VNode | null =>
  leftOutOf(of) > 0 ? (
    <span class="partial" title={`Leaves out ${plural(leftOutOf(of), "call")} with no price`}>
      ≥{" "}
    </span>
  ) : null;

/** Every sum of costs is drawn by this, or with `AtLeast`, so that none passes for complete when it is not. */
export const Cost = ({ of, places }: { of: CostSum; places?: number }): VNode => (
  <>
    <AtLeast of={of} />
    <Money amount={of.cost_usd} places={places} />
  </>
);

export const costText = (sum: CostSum): string => (leftOutOf(sum) > 0 ? "≥ " : "") + usd(sum.cost_usd);

/** How many calls a query's total leaves out. Where its own counts cannot tell, the failed calls are counted apart. */
export function useLeftOut(query: Params, total?: UnpricedCounts): number {
  const isUnclear = total !== undefined && failedWithoutUsage(total) > 0;
  const path = isUnclear ? `${USAGE}/breakdown` : null;
  const failed = useApi<Breakdown>(path, { ...query, status: "error" }, costNews).data?.total;
  return total ? Math.max(leftOutCalls(total), failed ? total.unpriced_calls - failedWithoutUsage(failed) : 0) : 0;
}
