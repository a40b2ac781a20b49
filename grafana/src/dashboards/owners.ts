import { dashboard } from "../dashboard.ts";
import { ownerTotals } from "../owner-totals.ts";
import { bars, drillDown, figure, inUnit, rows } from "../panels.ts";
import { COLUMNS, calls, type Filter, named, spendOverTime, sql } from "../queries.ts";

const FILTERS: Filter[] = [
  "tenant",
  "project",
  "service",
  "environment",
  "model",
  "user",
  "session",
  "feature",
  "agent",
  "job_type",
];
const totalsBy = (owner: Filter): string => ownerTotals(owner, FILTERS);

/** Null where no call has a price, since a zero would make them look free. */
const SPEND = "case when sum(calls) > sum(unpriced_calls) then sum(cost_total_usd) end";

const spendBy = (filter: Filter, heading: string, width: number) =>
  rows(
    {
      title: `Spend by ${heading.toLowerCase()}`,
      description: `The 100 dearest. Follow a ${heading.toLowerCase()} to narrow this dashboard to it.`,
      unit: "short",
      width,
      source: sql(`
        select ${named(COLUMNS[filter])} as "${heading}", ${SPEND} as "Spend", sum(calls) as "Calls",
          sum(total_tokens) as "Tokens"
        from ${totalsBy(filter)} group by 1 having sum(calls) <> 0 order by 2 desc nulls last limit 100`),
    },
    {
      [heading]: drillDown("owners", `Only this ${heading.toLowerCase()}`, filter, FILTERS),
      Spend: inUnit("currencyUSD"),
    },
  );

const spendPer = (owner: "user" | "session") =>
  figure({
    title: `Spend per ${owner}`,
    description: `The mean, over the calls that name a ${owner}.`,
    unit: "currencyUSD",
    source: sql(`
      select avg(spend) as value from (
        select ${SPEND} as spend from ${totalsBy(owner)} and ${COLUMNS[owner]} is not null
        group by tenant_id, ${COLUMNS[owner]}) as owners`),
  });

export const owners = dashboard({
  uid: "owners",
  title: "who spends",
  description: "Spend by user, session, feature, agent and job. It reads totals where they have the chosen variables.",
  from: "now-7d",
  filters: FILTERS,
  panels: [
    figure({
      title: "Spend",
      description: "The cost of the chosen owners' calls.",
      unit: "currencyUSD",
      source: sql(`select coalesce(sum(cost_total_usd), 0) as value from ${totalsBy("feature")}`),
    }).decimals(2),
    spendPer("user"),
    spendPer("session"),
    figure({
      title: "Spend with no owner",
      description: "The share of the spend that names neither a user nor a job.",
      unit: "percentunit",
      source: sql(`
        select coalesce(sum(cost_total_usd) filter (where user_id is null and job_type is null), 0)
          / nullif(sum(cost_total_usd), 0) as value
        from ${totalsBy("user")}`),
    }),
    spendBy("user", "User", 12),
    spendBy("session", "Session", 12),
    spendBy("feature", "Feature", 8),
    spendBy("agent", "Agent", 8),
    spendBy("job_type", "Job type", 8),
    bars({
      title: "Spend over time, by feature",
      description: "The ten dearest features, and all others together.",
      unit: "currencyUSD",
      source: spendOverTime("feature", totalsBy("feature")),
    }),
    bars({
      title: "Spend over time, by agent",
      description: "The ten dearest agents, and all others together.",
      unit: "currencyUSD",
      source: spendOverTime("agent_name", totalsBy("agent")),
    }),
    rows(
      {
        title: "Dearest calls",
        description:
          "The 50 dearest, for which every call in the range is read. Look a trace id up in your tracing backend to see what the call did.",
        unit: "short",
        width: 24,
        source: sql(`
          select called_at as "Time", cost_total_usd as "Cost", model as "Model", input_tokens as "Input tokens",
            output_tokens as "Output tokens", user_id as "User",
            coalesce(feature, agent_name) as "Feature or agent", trace_id as "Trace id"
          from ${calls(FILTERS)} and cost_total_usd is not null order by 2 desc limit 50`),
      },
      { Cost: inUnit("currencyUSD"), Model: drillDown("models", "Cache and latency", "model", ["tenant", "project"]) },
    ),
  ],
});
