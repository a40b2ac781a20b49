import type { VNode } from "preact";
import { namesOfZone } from "../../../../model/zone-names.ts";
import type { BookStatement, Periods } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { monthName } from "../../format.ts";
import { GroupPicker } from "../../parts/group-picker.tsx";
import { go, useImplied, usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async } from "../../ui/blocks.tsx";
import { Button, Download } from "../../ui/buttons.tsx";
import { Picker } from "../../ui/form.tsx";
import { ChecklistCard, Reopen } from "./checklist.tsx";
import { PERIODS } from "./money.ts";
import { StatementCards } from "./statement.tsx";

const OFFERED_FIELDS = [
  "user_id",
  "project_id",
  "service",
  "environment",
  "feature",
  "agent_name",
  "provider",
  "model",
];

function MonthView({ periods, time_zone: zone }: Periods): VNode {
  const place = usePlace();
  const { isPlatform, seesAll } = useCaller();
  const month = place.get("month") ?? (periods.find(({ ended }) => ended) ?? periods[0])?.month ?? "";
  const period = periods.find((one) => one.month === month);
  const by = place.get("by") ?? "project_id";
  const query = { ...place.tenant, group_by: by, number: place.get("number") };
  const path = `${PERIODS}/${encodeURIComponent(month)}`;
  const statement = useApi<BookStatement>(`${path}/statement`, query);
  const superseded = period?.statements.filter(({ reopened_at }) => reopened_at !== null) ?? [];
  const isCurrent = !query.number;
  const isWhole = seesAll && isCurrent && !place.tenant.tenant_id;
  const mayClose = isPlatform && isWhole;
  useImplied({ month });
  return (
    <>
      <p class="muted unprinted">
        Months are in the books' time zone, {zone}.
        {!namesOfZone(place.zone).includes(zone) &&
          ` The other pages are in ${place.zone}, so their totals may differ.`}
      </p>
      <div class="toolbar">
        <div class="actions">
          <Picker
            label="Month"
            value={month}
            options={periods.map((one) => [one.month, `${monthName(one.month)}, ${one.status}`])}
            onChange={(one) => go(place.with({ month: one, number: null }))}
          />
          {superseded.length > 0 && (
            <Picker
              label="Version"
              value={query.number ?? ""}
              options={[
                ["", "Current"],
                ...superseded.map(({ number }) => [`${number}`, `Statement ${number}, superseded`] as const),
              ]}
              onChange={(number) => go(place.with({ number: number || null }))}
            />
          )}
          <GroupPicker by={by} fields={OFFERED_FIELDS} />
        </div>
        <div class="actions">
          <Button onClick={() => print()}>Print</Button>
          <Download path={`${path}/statement`} query={{ ...query, format: "csv" }} name={`statement-${month}`}>
            CSV
          </Download>
          <Download path={`${path}/journal-entry`} query={query} name={`journal-entry-${month}`}>
            Journal entry
          </Download>
          {isCurrent && (
            <Download path={`${path}/focus`} query={place.tenant} name={`focus-${month}`}>
              FOCUS
            </Download>
          )}
          {mayClose && month === periods.find(({ status }) => status === "closed")?.month && <Reopen month={month} />}
        </div>
      </div>
      {isWhole && period?.status === "open" && (
        <ChecklistCard
          month={month}
          zone={zone}
          isFirst={period.ended && periods.every(({ status }) => status === "open")}
        />
      )}
      <Async of={statement}>{(answer) => <StatementCards of={answer} />}</Async>
    </>
  );
}

export function MonthsPage(): VNode {
  const list = useApi<Periods>(PERIODS, usePlace().tenant);
  return <Async of={list}>{(answer) => <MonthView {...answer} />}</Async>;
}
