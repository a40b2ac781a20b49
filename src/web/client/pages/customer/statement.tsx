import type { VNode } from "preact";
import type { CustomerStatement } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { isDay } from "../../days.ts";
import { labelOf, nounOf } from "../../fields.ts";
import { exactUsd, monthName, roundingOf } from "../../format.ts";
import { Text } from "../../parts/columns.tsx";
import { useCoverage } from "../../parts/coverage.ts";
import { go, useImplied, usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { Picker } from "../../ui/form.tsx";
import { Pager, pageOf, Table } from "../../ui/table.tsx";
import { recentMonths } from "../statements.tsx";
import { figureColumns, GroupingPicker, NotCharged, useGrouping } from "./parts.tsx";

const PATH = `${USAGE}/statement`;

type Line = CustomerStatement["lines"][number];

function Lines({ of: statement }: { of: CustomerStatement }): VNode {
  const { group_by, ended, lines, total, archived_before } = statement;
  const [rows, pagination] = pageOf(
    lines.filter(({ calls }) => calls > 0),
    usePlace().page,
  );
  const rounding = roundingOf(
    total.charge_usd ?? 0,
    lines.map((line) => line.charge_usd ?? 0),
  );
  const name = (line: Line): VNode => <Text value={line.unattributed ? "Unattributed" : line.name} />;
  return (
    <>
      <Archived before={archived_before} />
      <NotCharged total={total} />
      <Table<Line>
        label="Statement"
        rows={rows}
        empty={<Empty title="No calls in this month" />}
        columns={[
          { label: labelOf(group_by), cell: name, total: ended ? "Total" : "Total so far" },
          ...figureColumns(total),
        ]}
      />
      {rounding !== 0 && (
        <p class="muted">The lines are rounded, so they differ from the total by {exactUsd(Math.abs(rounding))}.</p>
      )}
      <Pager of={pagination} />
    </>
  );
}

export function CustomerStatementPage(): VNode {
  const place = usePlace();
  const by = useGrouping("project_id");
  const month = isDay(`${place.get("month")}-01`) ? (place.get("month") ?? "") : place.today.slice(0, 7);
  useImplied({ month });
  const query = { month, group_by: by, time_zone: place.zone };
  const statement = useApi<CustomerStatement>(PATH, query);
  return (
    <>
      <div class="toolbar">
        <div class="actions">
          <Picker
            label="Month"
            value={month}
            options={recentMonths(place.today).map((one) => [one, monthName(one)])}
            onChange={(one) => go(place.with({ month: one }))}
          />
          <GroupingPicker by={by} />
        </div>
        <Download path={PATH} query={{ ...query, format: "csv" }} name={`statement-${month}`}>
          Statement CSV
        </Download>
      </div>
      <Card
        title={`Charges for ${monthName(month)}`}
        note={`By ${nounOf(by)}. ${useCoverage()} The file has every amount unrounded.`}
      >
        <Async of={statement}>{(answer) => <Lines of={answer} />}</Async>
      </Card>
    </>
  );
}
