import type { VNode } from "preact";
import type { Run, RunList } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { duration, moment } from "../../format.ts";
import { GroupLink, measureColumns, Text } from "../../parts/columns.tsx";
import { costText } from "../../parts/cost.tsx";
import { useManyTenants } from "../../parts/tenants.ts";
import { go, usePlace } from "../../state/router.ts";
import { Archived, Async, Badge, Card, NoCalls } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { Picker } from "../../ui/form.tsx";
import { Pager, Table } from "../../ui/table.tsx";

const PATH = "/api/v1/analytics/token-usage/runs";
const PAGE_ROWS = 50;
const SORTS = [
  ["cost", "Highest cost first"],
  ["date", "Newest first"],
  ["tokens", "Most tokens first"],
] as const;

function partsOf(run: Run): string | null {
  const parts =
    "by_node" in run
      ? run.by_node.map((part) => [part.node, part] as const)
      : run.by_call_kind.map((part) => [part.call_kind, part] as const);
  if (parts.every(([name]) => name === null)) return null;
  return parts.map(([name, part]) => `${name ?? "other"} ${costText(part)}`).join(" · ");
}

/** Requests and background jobs in one list, so that its total is that of all the selected calls. */
export function Runs(): VNode {
  const place = usePlace();
  const manyTenants = useManyTenants();
  const sort = SORTS.find(([name]) => name === place.get("sort"))?.[0] ?? "cost";
  const query = { ...place.query, sort };
  const list = useApi<RunList>(PATH, { ...query, page: place.page, limit: PAGE_ROWS });
  const name = ({ request_id: id, has_request_id, job_type, tenant_id }: Run): VNode => {
    // A job that a request started may have the same id, and is another row.
    const calls = place.narrowed({
      ...(has_request_id ? { request_id: id } : { request_id: null, trace_id: id }),
      ...(manyTenants !== false && { tenant_id }),
      job_type,
    });
    return (
      <span class="beside">
        <GroupLink field="request_id" value={id} to={calls.at("calls")} />
        {job_type !== null && <Badge>Job</Badge>}
      </span>
    );
  };
  return (
    <Card
      title="Cost by request and background job"
      actions={
        <>
          <Picker label="Order" value={sort} options={SORTS} onChange={(one) => go(place.with({ sort: one }))} />
          <Download path={PATH} query={{ ...query, format: "csv" }} name="requests-and-jobs" />
        </>
      }
    >
      <Async of={list}>
        {({ runs, total, pagination, archived_before }) => {
          const { calls, tokens, cost } = measureColumns(runs, total, true);
          const hasJobs = runs.some((run) => run.job_type !== null);
          return (
            <>
              <Archived before={archived_before} />
              <Table<Run>
                label="Requests and jobs"
                rows={runs}
                empty={<NoCalls />}
                columns={[
                  { label: "Request", cell: name, total: "Total" },
                  manyTenants === true && {
                    label: "Tenant",
                    minor: true,
                    cell: (run) => <Text value={run.tenant_id} />,
                  },
                  hasJobs && { label: "Job type", minor: true, cell: (run) => <Text value={run.job_type} /> },
                  { label: "Started", minor: true, cell: (run) => moment(run.started_at, place.zone) },
                  { label: "Parts", minor: true, cell: (run) => <Text value={partsOf(run)} /> },
                  { label: "Duration", numeric: true, minor: true, cell: (run) => duration(run.duration_ms) },
                  calls,
                  tokens,
                  cost,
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
