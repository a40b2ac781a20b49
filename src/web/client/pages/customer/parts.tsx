import type { VNode } from "preact";
import type { CustomerField } from "../../../../features/reports/customer/fields.ts";
import type { CustomerFigures } from "../../api/answers.ts";
import { nounOf } from "../../fields.ts";
import { count, plural } from "../../format.ts";
import { Tokens } from "../../parts/columns.tsx";
import { Cost } from "../../parts/cost.tsx";
import { go, usePlace } from "../../state/router.ts";
import { Notice } from "../../ui/blocks.tsx";
import { Picker } from "../../ui/form.tsx";
import type { Column } from "../../ui/table.tsx";

const CUSTOMER_FIELDS: readonly CustomerField[] = [
  "project_id",
  "user_id",
  "session_id",
  "feature",
  "agent_name",
  "model",
  "call_kind",
  "status",
];

/** The address's `by`, if a customer may group by it. A link from someone else may name any field. */
export function useGrouping(unlessGiven: string): string {
  const by = usePlace().get("by");
  return CUSTOMER_FIELDS.find((field) => field === by) ?? unlessGiven;
}

export function GroupingPicker({ by }: { by: string }): VNode {
  const place = usePlace();
  return (
    <Picker
      label="Group by"
      value={by}
      options={CUSTOMER_FIELDS.map((field) => [field, `By ${nounOf(field)}`])}
      onChange={(field) => go(place.with({ by: field }))}
    />
  );
}

export const NotCharged = ({ total }: { total: CustomerFigures }): VNode | null =>
  total.left_out_calls > 0 ? (
    <Notice tone="warning">These charges leave out {plural(total.left_out_calls, "call")} with no price yet.</Notice>
  ) : null;

export function figureColumns(total: CustomerFigures): Column<CustomerFigures>[] {
  const column = (label: string, sort: string, cell: Column<CustomerFigures>["cell"]): Column<CustomerFigures> => ({
    label,
    sort,
    cell,
    numeric: true,
    minor: sort === "tokens",
    total: cell(total),
  });
  return [
    column("Calls", "calls", (row) => count(row.calls)),
    column("Tokens", "tokens", (row) => <Tokens tokens={row.tokens} />),
    column("Charge", "charge", (row) => <Cost of={{ cost_usd: row.charge_usd, left_out_calls: row.left_out_calls }} />),
  ];
}
