import type { VNode } from "preact";
import type { CustomerBreakdown } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { addDays, daysBetween } from "../../days.ts";
import { labelOf, nounOf, valueIn } from "../../fields.ts";
import { count, usd } from "../../format.ts";
import { Text } from "../../parts/columns.tsx";
import { useCoverage } from "../../parts/coverage.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { type ChartDay, DayChart } from "../../ui/day-chart.tsx";
import { Pager, Table, useSorting } from "../../ui/table.tsx";
import { figureColumns, GroupingPicker, NotCharged, useGrouping } from "./parts.tsx";

const PATH = `${USAGE}/breakdown`;
const SORTS = ["charge", "tokens", "calls"];
const CHART_DAYS_MAX = 366;

type Row = CustomerBreakdown["rows"][number];

/** The days from the first with calls to the last, with the empty ones between. */
function chartDays(rows: readonly Row[]): ChartDay[] {
  const byDay = new Map(rows.map((row) => [row.day ?? "", row]));
  const [first, last] = [rows[0]?.day, rows.at(-1)?.day];
  if (!first || !last) return [];
  const length = daysBetween(first, last) + 1;
  if (length > CHART_DAYS_MAX) return [];
  return Array.from({ length }, (_, index) => {
    const date = addDays(first, index);
    const { charge_usd = 0, calls = 0 } = byDay.get(date) ?? {};
    const details = [["Charge", usd(charge_usd)] as const, ["Calls", count(calls)] as const];
    return { date, parts: [["spend", charge_usd ?? 0]], details };
  });
}

export function CustomerUsagePage(): VNode {
  const place = usePlace();
  const by = useGrouping("model");
  const asked = useSorting("charge");
  const sorting = SORTS.includes(asked.sort) ? asked : { sort: "charge", order: "desc" };
  const period = { ...place.period, time_zone: place.zone };
  const query = { ...period, group_by: by, ...sorting };
  const days = chartDays(useApi<CustomerBreakdown>(PATH, { ...period, group_by: "day" }).data?.rows ?? []);
  const breakdown = useApi<CustomerBreakdown>(PATH, { ...query, page: place.page, limit: 50 });
  const actions = (
    <>
      <GroupingPicker by={by} />
      <Download path={PATH} query={{ ...query, format: "csv" }} name="usage" />
    </>
  );
  return (
    <>
      {days.length > 1 && (
        <Card title="Charges by day">
          <DayChart label="Charges by day" days={days} legend={[]} />
        </Card>
      )}
      <Card title={`Usage by ${nounOf(by)}`} note={useCoverage()} actions={actions}>
        <Async of={breakdown}>
          {({ rows, total, pagination, archived_before }) => (
            <>
              <Archived before={archived_before} />
              <NotCharged total={total} />
              <Table<Row>
                label="Usage"
                rows={rows}
                sorting={sorting}
                empty={<Empty title="No calls in this period" />}
                columns={[
                  { label: labelOf(by), cell: (row) => <Text value={valueIn(row, by)} />, total: "Total" },
                  ...figureColumns(total),
                ]}
              />
              <Pager of={pagination} />
            </>
          )}
        </Async>
      </Card>
    </>
  );
}
