import type { VNode } from "preact";
import type { Call, CallList } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { count, duration, moment, plural } from "../../format.ts";
import { inLine, Text } from "../../parts/columns.tsx";
import { AtLeast, costText } from "../../parts/cost.tsx";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Badge, Card, NoCalls } from "../../ui/blocks.tsx";
import { Button, Download } from "../../ui/buttons.tsx";
import { Link } from "../../ui/link.tsx";
import { Pager, Table, useSorting } from "../../ui/table.tsx";
import { CorrectCalls } from "../sources/correct.tsx";

const COST_PLACES = 6;

const tokens = (value: number | null): VNode => <span class={value === null ? "muted" : ""}>{count(value)}</span>;

const model = (call: Call): VNode => (
  <span class="beside">
    <Text value={call.model} />
    {call.service_tier === "cache" && <Badge tone="good">From the cache</Badge>}
    {call.usage === "estimated" && <Badge tone="warning">Estimated</Badge>}
    {call.status === "error" && <Badge tone="critical">Failed</Badge>}
  </span>
);

export function CallsPage(): VNode {
  const place = usePlace();
  const sorting = useSorting("date");
  const query = { ...place.query, ...sorting };
  const calls = useApi<CallList>(`${USAGE}/events`, { ...query, page: place.page });
  const money = inLine(calls.data?.events.map((call) => call.cost_usd) ?? [], COST_PLACES);
  const total = calls.data?.total;
  const time = (call: Call): VNode => (
    <>
      <Link class="row-link" to={place.with({ call: call.id, page: place.get("page") })}>
        {moment(call.created_at, place.zone, true)}
      </Link>
      <small class="phone-only">{model(call)}</small>
    </>
  );
  return (
    <Card
      title="Billed calls"
      note={total ? `${plural(total.calls, "call")}${total.calls > 0 ? ` · Cost ${costText(total)}` : ""}` : "…"}
      actions={
        <>
          <Button onClick={calls.reload}>Refresh</Button>
          <CorrectCalls query={place.query} />
          <Download path={`${USAGE}/events`} query={{ ...query, format: "csv" }} name="calls" />
        </>
      }
    >
      {calls.data && <Archived before={calls.data.archived_before} />}
      <Async of={calls}>
        {({ events, pagination, total: all }) => (
          <>
            <Table<Call>
              label="Calls"
              rows={events}
              sorting={sorting}
              empty={<NoCalls />}
              columns={[
                {
                  label: "Time",
                  sort: "date",
                  cell: time,
                  total: pagination.total > events.length ? "Total of all pages" : "Total",
                },
                { label: "Model", minor: "on a phone only", cell: model },
                { label: "Project", minor: true, cell: (call) => <Text value={call.project_id} /> },
                { label: "User", minor: true, cell: (call) => <Text value={call.user_id} /> },
                { label: "Latency", numeric: true, minor: true, cell: (call) => duration(call.latency_ms) },
                {
                  label: "Tokens",
                  numeric: true,
                  sort: "tokens",
                  cell: (call) => tokens(call.total_tokens),
                  total: count(all.tokens),
                },
                {
                  label: "Cost",
                  numeric: true,
                  sort: "cost",
                  cell: (call) => money(call.cost_usd),
                  total: (
                    <>
                      <AtLeast of={all} />
                      {money(all.cost_usd)}
                    </>
                  ),
                },
              ]}
            />
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}
