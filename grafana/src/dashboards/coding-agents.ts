import { CODING_AGENTS } from "../../../src/model/coding-agents.ts";
import { dashboard } from "../dashboard.ts";
import { bars, drillDown, figure, inUnit, rows } from "../panels.ts";
import { COLUMNS, calls, type Filter, named, spendOverTime, sql } from "../queries.ts";

const FILTERS: Filter[] = ["tenant", "user", "agent", "service", "environment", "model", "repository"];
const IS_CODING_AGENT = `agent_name in (${CODING_AGENTS.map((name) => `'${name}'`).join(", ")})`;
const CALLS = `${calls(FILTERS)} and ${IS_CODING_AGENT}`;

const CACHE_HITS = "sum(cache_read_tokens)::float8 / nullif(sum(input_tokens), 0)";
const SUBSCRIPTION_VALUE = "coalesce(sum(subscription_value_usd), 0)";
// A session under a subscription costs nothing, and would pull the mean down.
const BILLED = "filter (where session_id is not null and cost_source <> 'subscription')";
const PER_SESSION = `sum(cost_total_usd) ${BILLED} / nullif(count(distinct (tenant_id, session_id)) ${BILLED}, 0)`;

const UNITS = {
  Spend: inUnit("currencyUSD"),
  "Subscription value": inUnit("currencyUSD"),
  "Cache hits": inUnit("percentunit"),
};

const costBy = (filter: Filter, heading: string) =>
  rows(
    {
      title: `Cost by ${heading.toLowerCase()}`,
      description: "The 100 dearest. Follow a name to narrow this dashboard to it.",
      unit: "short",
      source: sql(`
        select ${named(COLUMNS[filter])} as "${heading}", sum(cost_total_usd) as "Spend", ${PER_SESSION} as "Per session",
          ${SUBSCRIPTION_VALUE} as "Subscription value", ${CACHE_HITS} as "Cache hits", count(*) as "Calls"
        from ${CALLS} group by 1 order by 2 desc nulls last, 4 desc limit 100`),
    },
    {
      ...UNITS,
      "Per session": inUnit("currencyUSD"),
      [heading]: drillDown("coding-agents", `Only this ${heading.toLowerCase()}`, filter, FILTERS),
    },
  );

const overTime = (filter: Filter, noun: string) =>
  bars({
    title: `Cost over time, by ${noun}`,
    description: "The ten dearest, and all others together.",
    unit: "currencyUSD",
    source: spendOverTime(COLUMNS[filter], CALLS),
  });

const one = (expression: string) => sql(`select ${expression} as value from ${CALLS}`);

export const codingAgents = dashboard({
  uid: "coding-agents",
  title: "coding agents",
  description: "What Claude Code, Codex and Gemini CLI cost. It reads single calls, so a shorter range is quicker.",
  from: "now-7d",
  filters: FILTERS,
  only: IS_CODING_AGENT,
  panels: [
    figure({
      title: "Cost of coding agents",
      description: "The cost of the calls that are billed by the token and have a price.",
      unit: "currencyUSD",
      source: one("coalesce(sum(cost_total_usd), 0)"),
    }).decimals(2),
    figure({
      title: "Cost per session",
      description: "The mean, over the sessions that are billed by the token.",
      unit: "currencyUSD",
      width: 4,
      source: one(PER_SESSION),
    }),
    figure({
      title: "Cache hits",
      description: "The share of input tokens that were read from the provider's cache.",
      unit: "percentunit",
      width: 4,
      source: one(CACHE_HITS),
    }),
    figure({
      title: "Subscription value",
      description: "Calls under flat-rate plans, at list prices. It is not spend.",
      unit: "currencyUSD",
      source: one(SUBSCRIPTION_VALUE),
    }).decimals(2),
    figure({
      title: "Calls with no price",
      description: "Calls that succeeded, but are in no amount here. The console's data health page has the fix.",
      unit: "short",
      width: 4,
      source: one("count(*) filter (where cost_total_usd is null and status = 'ok')"),
    }),
    overTime("user", "developer"),
    overTime("agent", "agent"),
    costBy("user", "Developer"),
    costBy("repository", "Repository"),
    costBy("agent", "Agent"),
    costBy("model", "Model"),
    rows(
      {
        title: "Dearest sessions",
        description: "The 50 dearest. A session with few cache hits pays again for its context on each call.",
        unit: "short",
        width: 24,
        source: sql(`
          select min(called_at) as "Started", sum(cost_total_usd) as "Spend", user_id as "Developer",
            agent_name as "Agent", ${COLUMNS.repository} as "Repository", ${SUBSCRIPTION_VALUE} as "Subscription value",
            ${CACHE_HITS} as "Cache hits", count(*) as "Calls", session_id as "Session"
          from ${CALLS} and session_id is not null
          group by tenant_id, 3, 4, 5, 9 order by 2 desc nulls last, 6 desc limit 50`),
      },
      UNITS,
    ),
  ],
});
