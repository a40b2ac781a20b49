import type { VNode } from "preact";
import type { Breakdown, Measures } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { labelOf, nounOf, TIME_LABELS, valueIn } from "../../fields.ts";
import { longDay, moment, monthName } from "../../format.ts";
import { GroupLink, measureColumns } from "../../parts/columns.tsx";
import { GroupPicker } from "../../parts/group-picker.tsx";
import { drillInto, LEVELS } from "../../state/drill.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, NoCalls } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { Link } from "../../ui/link.tsx";
import { Pager, Table } from "../../ui/table.tsx";
import { AgainstPicker, isCompared, NeedsPeriod } from "./against.tsx";
import { ComparedGroups } from "./changes.tsx";
import { Runs } from "./runs.tsx";
import { PAGE_ROWS, useSortingAmong } from "./sorting.ts";
import { Stacked } from "./stacked.tsx";

function nameOf(by: string, value: string | null, zone: string): string | null {
  if (value === null || !Object.hasOwn(TIME_LABELS, by)) return value;
  if (by === "hour") return moment(value, zone);
  return by === "month" ? monthName(value.slice(0, 7)) : longDay(value);
}

function Groups({ by }: { by: string }): VNode {
  const place = usePlace();
  const sorting = useSortingAmong([
    Object.hasOwn(TIME_LABELS, by) ? "group" : "cost",
    "group",
    "cost",
    "tokens",
    "calls",
  ]);
  const query = { ...place.query, ...sorting, group_by: by };
  const groups = useApi<Breakdown>(`${USAGE}/breakdown`, { ...query, page: place.page, limit: PAGE_ROWS });
  const name = (row: Measures): VNode => {
    const value = valueIn(row, by);
    return <GroupLink field={by} value={nameOf(by, value, place.zone)} to={drillInto(place, by, value)} />;
  };
  return (
    <Card
      title={`Cost by ${nounOf(by)}`}
      actions={<Download path={`${USAGE}/breakdown`} query={{ ...query, format: "csv" }} name={`by-${by}`} />}
    >
      <Async of={groups}>
        {({ rows, total, pagination, archived_before }) => (
          <>
            <Archived before={archived_before} />
            <Table<Measures>
              label={labelOf(by)}
              rows={rows}
              sorting={sorting}
              empty={<NoCalls />}
              columns={[
                { label: labelOf(by), sort: "group", cell: name, total: "Total" },
                ...Object.values(measureColumns(rows, total, true)),
              ]}
            />
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}

export function ExplorePage(): VNode {
  const place = usePlace();
  const by = place.get("by") ?? "project_id";
  // Neither a stretch of time nor a request comes again in another period.
  const isByOwner = by !== "request_id" && !Object.hasOwn(TIME_LABELS, by);
  const table = (): VNode => {
    if (by === "request_id") return <Runs />;
    if (!isByOwner || !isCompared(place)) return <Groups by={by} />;
    return place.period.from ? <ComparedGroups by={by} /> : <NeedsPeriod />;
  };
  return (
    <>
      <div class="toolbar">
        <div class="choices">
          <GroupPicker by={by} also={Object.keys(TIME_LABELS)} />
          {isByOwner && <AgainstPicker optional />}
        </div>
        <nav class="steps" aria-label="Levels">
          {LEVELS.map((level, depth) => {
            // Going back up the ladder lets go of that step and the ones below it.
            const up = LEVELS.slice(depth).reduce(
              (at, field) => at.with({ [field]: null }).removing("is_null", field),
              place,
            );
            return (
              <Link key={level} to={up.at("explore", { by: level })} current={by === level}>
                {labelOf(level)}s
              </Link>
            );
          })}
          <Link to={place.at("calls")}>Calls</Link>
        </nav>
      </div>
      {isByOwner && <Stacked by={by} />}
      {table()}
    </>
  );
}
