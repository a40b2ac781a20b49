import type { VNode } from "preact";
import type { Changes } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { labelOf, nounOf } from "../../fields.ts";
import { count, signedUsd, UNKNOWN } from "../../format.ts";
import { GroupLink } from "../../parts/columns.tsx";
import { Cost } from "../../parts/cost.tsx";
import { drillInto } from "../../state/drill.ts";
import { usePlace } from "../../state/router.ts";
import { Async, Card, NoCalls, Notice } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { Link } from "../../ui/link.tsx";
import { type Column, Pager, Table } from "../../ui/table.tsx";
import { againstParams, againstQuery, datesOf } from "./against.tsx";
import { PAGE_ROWS, useSortingAmong } from "./sorting.ts";

type Figures = Changes["total"];
type Row = Changes["rows"][number];

function shareOf({ calls, against_calls, against_cost_usd, change_usd }: Figures): string {
  if (against_calls === 0 || calls === 0) return calls === 0 ? "Gone" : "New";
  if (change_usd === null || !against_cost_usd) return "–";
  return `${change_usd > 0 ? "+" : change_usd < 0 ? "−" : ""}${(Math.abs(change_usd / against_cost_usd) * 100).toFixed(1)}%`;
}

const earlierOf = (row: Figures) => ({ cost_usd: row.against_cost_usd, left_out_calls: row.against_left_out_calls });

/** A breakdown beside the earlier period. It has the groups of both, so also those that are gone. */
export function ComparedGroups({ by }: { by: string }): VNode {
  const place = usePlace();
  const sorting = useSortingAmong(["cost", "change", "against", "calls", "group"]);
  const query = { ...place.query, ...againstQuery(place), ...sorting, group_by: by };
  const changes = useApi<Changes>(`${USAGE}/changes`, { ...query, page: place.page, limit: PAGE_ROWS });
  const { data } = changes;
  return (
    <Card
      title={`Cost by ${nounOf(by)}`}
      note={data && `${datesOf(data.period, place.zone)}, against ${datesOf(data.against, place.zone)}`}
      actions={
        <>
          <Link class="button" to={place.at("why", againstParams(place))}>
            Explain the change
          </Link>
          <Download path={`${USAGE}/changes`} query={{ ...query, format: "csv" }} name={`changes-by-${by}`} />
        </>
      }
    >
      <Async of={changes}>
        {({ rows, total, pagination, against, period_ended }) => {
          const figure = (
            label: string,
            cell: (row: Figures) => VNode | string,
            more: Partial<Column<Row>>,
          ): Column<Row> => ({
            label,
            cell,
            numeric: true,
            total: cell(total),
            ...more,
          });
          const name = ({ value, calls }: Row): VNode => {
            const when = calls === 0 ? place.during(against.from, against.to) : place;
            return <GroupLink field={by} value={value} to={drillInto(when, by, value)} />;
          };
          return (
            <>
              {!period_ended && <Notice>This period is not over, so its cost may still rise.</Notice>}
              <Table<Row>
                label={labelOf(by)}
                rows={rows}
                sorting={sorting}
                empty={<NoCalls />}
                columns={[
                  { label: labelOf(by), sort: "group", cell: name, total: "Total" },
                  figure("Calls", (row) => count(row.calls), { sort: "calls", minor: true }),
                  figure("Earlier", (row) => <Cost of={earlierOf(row)} />, {
                    sort: "against",
                    minor: "on a phone only",
                  }),
                  figure("Cost", (row) => <Cost of={row} />, { sort: "cost" }),
                  figure("In percent", shareOf, { minor: true }),
                  figure("Change", ({ change_usd }) => (change_usd === null ? UNKNOWN : signedUsd(change_usd)), {
                    sort: "change",
                  }),
                ]}
              />
              <Pager of={pagination} />
            </>
          );
        }}
      </Async>
    </Card>
  );
}
