import type { VNode } from "preact";
import type { CostSource } from "../../../model/call.ts";
import { CODING_AGENTS } from "../../../model/coding-agents.ts";
import type { Breakdown, Measures, UnitCosts } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { valueIn } from "../fields.ts";
import { count, percent, plural, usd } from "../format.ts";
import { GroupLink, inLine, measureColumns, Text } from "../parts/columns.tsx";
import { Cost, useLeftOut } from "../parts/cost.tsx";
import { drillInto } from "../state/drill.ts";
import type { Place } from "../state/place.ts";
import { usePlace } from "../state/router.ts";
import { Archived, Async, Card, Empty, Money, Stat } from "../ui/blocks.tsx";
import { Download } from "../ui/buttons.tsx";
import { Link } from "../ui/link.tsx";
import { type Column, Table } from "../ui/table.tsx";

const ROWS_SHOWN = 10;

/** Every source of a cost but a subscription, whose sessions cost nothing and would pull an average down. */
const BY_THE_TOKEN = Object.keys({ catalog: true, override: true, reported: true, free: true } satisfies Record<
  Exclude<CostSource, "subscription">,
  true
>);

const LABELS = {
  user_id: "Developer",
  agent_name: "Agent",
  model: "Model",
  "tag.repository": "Repository",
  session_id: "Session",
} as const;

type Field = keyof typeof LABELS;

/** The address's selection, narrowed to the coding agents unless it chooses agents itself. */
function useAgentsPlace(): Place {
  const place = usePlace();
  return place.isFilteredBy("agent_name") ? place : place.with({ agent_name: CODING_AGENTS });
}

function subscriptionColumn(rows: readonly Measures[]): Column<Measures> {
  const money = inLine(rows.map((row) => row.subscription_value_usd));
  return { label: "Subscription value", numeric: true, minor: true, cell: (row) => money(row.subscription_value_usd) };
}

/** The dearest groups by one field. The fields `beside` it say whose they are. */
function CostBy({ field, beside = [] }: { field: Field; beside?: readonly Field[] }): VNode {
  const place = useAgentsPlace();
  const noun = LABELS[field].toLowerCase();
  const query = { ...place.query, group_by: [field, ...beside].join() };
  const groups = useApi<Breakdown>(`${USAGE}/breakdown`, { ...query, limit: ROWS_SHOWN });
  const groupCount = groups.data?.pagination.total ?? 0;
  const name = (row: Measures): VNode => {
    const value = valueIn(row, field);
    const theirs = place.narrowed(Object.fromEntries(beside.map((other) => [other, valueIn(row, other)])));
    return <GroupLink field={field} noun={noun} value={value} to={drillInto(theirs, field, value)} />;
  };
  const owners = beside.map((other) => ({
    label: LABELS[other],
    minor: true,
    cell: (row: Measures) => <Text value={valueIn(row, other)} />,
  }));
  return (
    <Card
      title={`Cost by ${noun}`}
      note={groupCount > ROWS_SHOWN && `The ${ROWS_SHOWN} dearest of ${count(groupCount)}`}
      actions={
        <>
          <Link to={place.at("explore", { by: field })}>View all</Link>
          <Download path={`${USAGE}/breakdown`} query={{ ...query, format: "csv" }} name={`coding-agents-by-${noun}`} />
        </>
      }
    >
      <Async of={groups}>
        {({ rows, total }) => {
          const { calls, cache, cost } = measureColumns(rows);
          const subscription = total.subscription_value_usd > 0 && subscriptionColumn(rows);
          const columns = [{ label: LABELS[field], cell: name }, ...owners, beside.length > 0 && calls];
          return (
            <Table<Measures> label={LABELS[field]} rows={rows} columns={[...columns, cache, subscription, cost]} />
          );
        }}
      </Async>
    </Card>
  );
}

function PerSession(): VNode {
  const place = useAgentsPlace();
  const chosen = place.isFilteredBy("cost_source") ? place : place.with({ cost_source: BY_THE_TOKEN });
  const costs = useApi<UnitCosts>(`${USAGE}/unit-costs`, { ...chosen.query, limit: 1 });
  const session = costs.data?.session;
  const note = session?.count
    ? `Median ${usd(session.median_usd)}, over ${plural(session.count, "session")} billed by the token`
    : session && "No session is billed by the token";
  return (
    <Stat label="Average per session" note={note} to={chosen.at("unit-costs")}>
      <Async of={costs}>
        {(answer) => (answer.session.count > 0 ? <Money amount={answer.session.average_usd} /> : "–")}
      </Async>
    </Stat>
  );
}

function Headlines({ total }: { total: Measures }): VNode {
  const place = useAgentsPlace();
  const unpriced = useLeftOut(place.query, total);
  const calls = plural(total.calls, "call");
  return (
    <div class="stats">
      <Stat
        label="Spend"
        note={unpriced > 0 ? `${calls}, leaving out ${plural(unpriced, "call")} with no price` : calls}
        to={place.at("calls")}
      >
        <Cost of={{ cost_usd: total.cost_usd, left_out_calls: unpriced }} />
      </Stat>
      <PerSession />
      <Stat label="Cache hits" note={`Of input tokens. The cache saved ${usd(total.cache_savings_usd)}`}>
        {percent(total.cache_hit_rate)}
      </Stat>
      <Stat label="Subscription value" note="Calls under flat-rate plans, at list prices. It is not spend">
        <Money amount={total.subscription_value_usd} />
      </Stat>
    </div>
  );
}

export function CodingAgentsPage(): VNode {
  const all = useApi<Breakdown>(`${USAGE}/breakdown`, { ...useAgentsPlace().query, group_by: "agent_name" });
  return (
    <Async of={all}>
      {({ total, archived_before }) => (
        <>
          <Archived before={archived_before} />
          {total.calls === 0 ? (
            <Empty title="No calls from coding agents match">
              Try a longer period or fewer filters. To connect an agent, run <code>spanledger connect</code> with one of{" "}
              {CODING_AGENTS.join(", ")}.
            </Empty>
          ) : (
            <>
              <Headlines total={total} />
              <div class="columns">
                <CostBy field="user_id" />
                <CostBy field="tag.repository" />
                <CostBy field="agent_name" />
                <CostBy field="model" />
              </div>
              <CostBy field="session_id" beside={["user_id", "agent_name", "tag.repository"]} />
            </>
          )}
        </>
      )}
    </Async>
  );
}
