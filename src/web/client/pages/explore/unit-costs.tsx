import type { VNode } from "preact";
import type { Group, UnitCosts } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { count, plural } from "../../format.ts";
import { GroupLink, measureColumns, Text } from "../../parts/columns.tsx";
import { useManyTenants } from "../../parts/tenants.ts";
import { drillInto } from "../../state/drill.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty, Facts, Money, Stat } from "../../ui/blocks.tsx";
import { Download } from "../../ui/buttons.tsx";
import { Table } from "../../ui/table.tsx";

const UNITS = ["session", "user", "task"] as const;

export function UnitCostsPage(): VNode {
  const place = usePlace();
  const costs = useApi<UnitCosts>(`${USAGE}/unit-costs`, { ...place.query, limit: 15 });
  const manyTenants = useManyTenants();
  const name = ({ session_id: value = null, tenant_id }: Group): VNode => {
    const within = manyTenants === false ? place : place.with({ tenant_id });
    return <GroupLink field="session_id" value={value} to={drillInto(within, "session_id", value)} />;
  };
  const sessions = { ...place.adding("not_null", "session_id").query, group_by: "tenant_id,session_id", sort: "cost" };
  return (
    <Async of={costs}>
      {(answer) => {
        const { calls, tokens, cache, cost } = measureColumns(answer.most_expensive_sessions);
        return (
          <>
            <Archived before={answer.archived_before} />
            <div class="stats three">
              {UNITS.map((unit) => {
                const { average_usd, median_usd, p95_usd, unpriced } = answer[unit];
                const facts = [
                  ["Median", <Money key="median" amount={median_usd} />],
                  ["95th percentile", <Money key="p95" amount={p95_usd} />],
                  ["Over", plural(answer[unit].count, unit)],
                  ["With no price", unpriced > 0 ? count(unpriced) : null],
                ] as const;
                return (
                  <Stat
                    key={unit}
                    label={`Average per ${unit}`}
                    note={<Facts facts={facts} />}
                    to={place.at("explore", { by: `${unit}_id` })}
                  >
                    <Money amount={average_usd} />
                  </Stat>
                );
              })}
            </div>
            <Card
              title="Most expensive sessions"
              note="The file has every session, the dearest first."
              actions={<Download path={`${USAGE}/breakdown`} query={{ ...sessions, format: "csv" }} name="sessions" />}
            >
              <Table<Group>
                label="Sessions"
                rows={answer.most_expensive_sessions}
                columns={[
                  { label: "Session", cell: name },
                  manyTenants === true && {
                    label: "Tenant",
                    minor: true,
                    cell: (row) => <Text value={row.tenant_id ?? null} />,
                  },
                  calls,
                  tokens,
                  cache,
                  cost,
                ]}
                empty={<Empty title="No sessions">Set session.id on a span, and its calls are counted together.</Empty>}
              />
            </Card>
            <div class="toolbar">
              <Download path={`${USAGE}/unit-costs`} query={{ ...place.query, format: "csv" }} name="unit-costs">
                Export the averages
              </Download>
            </div>
          </>
        );
      }}
    </Async>
  );
}
