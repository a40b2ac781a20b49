import type { VNode } from "preact";
import type {
  Agent,
  AlertList,
  Breakdown,
  Budget,
  BudgetList,
  CallList,
  Efficiency,
  Forecast,
  Measures,
  SourceList,
} from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { alertNews, costNews } from "../../api/live.ts";
import { type Loaded, useApi } from "../../api/use-api.ts";
import { labelOf, nounOf, valueIn } from "../../fields.ts";
import { moment } from "../../format.ts";
import { AlertFeed } from "../../parts/alert-feed.tsx";
import { GroupLink, measureColumns } from "../../parts/columns.tsx";
import { FindingsNotice } from "../../parts/findings-notice.tsx";
import { Gauge } from "../../parts/gauge.tsx";
import { drillInto } from "../../state/drill.ts";
import { usePlace } from "../../state/router.ts";
import { Async, Card, Empty, Money, NoCalls } from "../../ui/blocks.tsx";
import { Link } from "../../ui/link.tsx";
import { Table } from "../../ui/table.tsx";
import { FirstSpan } from "./first-span.tsx";
import { Headlines } from "./headlines.tsx";
import { Trend } from "./trend.tsx";

const ROWS_SHOWN = 6;
const BUDGETS_SHOWN = 4;
const ALERTS_SHOWN = 4;
const TASKS_COUNTED = 5_000;

function Top({ field, groups }: { field: string; groups: Loaded<Breakdown> }): VNode {
  const place = usePlace();
  return (
    <Card title={`Cost by ${nounOf(field)}`} actions={<Link to={place.at("explore", { by: field })}>View all</Link>}>
      <Async of={groups}>
        {({ rows, total }) => {
          const { share, cost } = measureColumns(rows, total);
          const name = (row: object): VNode => {
            const value = valueIn(row, field);
            return <GroupLink field={field} value={value} to={drillInto(place, field, value)} />;
          };
          const columns = [{ label: labelOf(field), cell: name }, share, cost];
          return <Table<Measures> label={labelOf(field)} rows={rows} columns={columns} empty={<NoCalls />} />;
        }}
      </Async>
    </Card>
  );
}

const fullestFirst = (budgets: readonly Budget[]): Budget[] =>
  budgets.toSorted((a, b) => Number(b.is_active) - Number(a.is_active) || b.percentage - a.percentage);

function Budgets({ forecast }: { forecast?: Forecast }): VNode {
  const place = usePlace();
  const budgets = useApi<BudgetList>("/costs/budgets", { ...place.tenant, limit: 1000 }, costNews);
  return (
    <Card title="Budgets" actions={<Link to={place.at("budgets")}>View all</Link>}>
      <Async of={budgets}>
        {(answer) =>
          answer.budgets.length === 0 ? (
            <Empty title="No budgets yet">A budget alerts as it fills, and can stop calls at its limit.</Empty>
          ) : (
            <div class="gauges">
              {fullestFirst(answer.budgets)
                .slice(0, BUDGETS_SHOWN)
                .map((budget) => (
                  <Gauge key={budget.id} budget={budget} runOuts={forecast?.budgets} />
                ))}
            </div>
          )
        }
      </Async>
    </Card>
  );
}

function OpenAlerts(): VNode {
  const place = usePlace();
  const open = useApi<AlertList>("/costs/alerts", { ...place.tenant, status: "open", limit: ALERTS_SHOWN }, alertNews);
  return (
    <Card title="Open alerts" actions={<Link to={place.at("alerts")}>View all</Link>}>
      <Async of={open}>
        {({ alerts }) =>
          alerts.length > 0 ? <AlertFeed alerts={alerts} brief /> : <Empty title="No open alerts" good />
        }
      </Async>
    </Card>
  );
}

function Agents(): VNode {
  const place = usePlace();
  const efficiency = useApi<Efficiency>(`${USAGE}/efficiency`, { ...place.query, latest_tasks: TASKS_COUNTED });
  const since = efficiency.data?.tasks_since;
  const name = ({ agent_name: value }: Agent): VNode => (
    <GroupLink field="agent_name" value={value} to={drillInto(place, "agent_name", value)} />
  );
  const perTask = ({ cost_per_task_usd: amount }: Agent): VNode | string =>
    amount === null ? "–" : <Money amount={amount} places={4} />;
  return (
    <Card
      title="Agent efficiency"
      note={since ? `Cost per task is of the latest tasks, since ${moment(since, place.zone)}.` : undefined}
      actions={<Link to={place.at("explore", { by: "agent_name" })}>View all</Link>}
    >
      <Async of={efficiency}>
        {({ agents }) => {
          const { success, cache, cost } = measureColumns(agents);
          return (
            <Table<Agent>
              label="Agents"
              rows={agents.slice(0, ROWS_SHOWN)}
              empty={<NoCalls />}
              columns={[
                { label: "Agent", cell: name },
                success,
                cache,
                { label: "Per task", numeric: true, cell: perTask },
                cost,
              ]}
            />
          );
        }}
      </Async>
    </Card>
  );
}

function Findings({ totalUsd }: { totalUsd: number | null }): VNode | null {
  const place = usePlace();
  const query = { ...place.adding("not_null", "findings").query, group_by: "findings" };
  const doubted = useApi<Breakdown>(`${USAGE}/breakdown`, query, costNews).data?.total;
  const sources = useApi<SourceList>("/api/v1/sources", place.query).data?.sources ?? [];
  const unread = sources.flatMap(({ findings }) => findings.filter(({ kind }) => kind === "unread_usage"));
  const unbooked = unread.reduce((sum, finding) => sum + finding.unbooked_calls, 0);
  return doubted ? <FindingsNotice {...{ doubted, totalUsd, unbooked, place }} /> : null;
}

function Dashboard(): VNode {
  const place = usePlace();
  const useTop = (group_by: string): Loaded<Breakdown> =>
    useApi(`${USAGE}/breakdown`, { ...place.query, group_by, limit: ROWS_SHOWN }, costNews);
  const [models, projects, users] = [useTop("model"), useTop("project_id"), useTop("user_id")];
  const forecast = useApi<Forecast>(`${USAGE}/forecast`, place.filterQuery);
  return (
    <>
      <Findings totalUsd={models.data?.total.cost_usd ?? null} />
      <Headlines period={models} forecast={forecast} />
      <div class="columns lead">
        <Trend forecast={forecast.data} />
        <Budgets forecast={forecast.data} />
      </div>
      <div class="columns">
        <Top field="model" groups={models} />
        <OpenAlerts />
        <Top field="project_id" groups={projects} />
        <Top field="user_id" groups={users} />
      </div>
      <Agents />
    </>
  );
}

export function OverviewPage(): VNode {
  const any = useApi<CallList>(`${USAGE}/events`, { ...usePlace().tenant, limit: 1 });
  return (
    <Async of={any}>
      {({ events, archived_before }) =>
        events.length === 0 && archived_before === null ? <FirstSpan check={any.reload} /> : <Dashboard />
      }
    </Async>
  );
}
