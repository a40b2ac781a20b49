import type { Builder, Dataquery } from "@grafana/grafana-foundation-sdk/cog";
import type { DataSourceRef } from "@grafana/grafana-foundation-sdk/common";
import { DataqueryBuilder } from "@grafana/grafana-foundation-sdk/prometheus";

// Variables, so that a dashboard can be imported beside data sources of any name.
export const POSTGRES: DataSourceRef = { type: "grafana-postgresql-datasource", uid: "$postgres" };
export const PROMETHEUS: DataSourceRef = { type: "prometheus", uid: "$prometheus" };

/** A panel's queries, which share one data source. */
export interface Source {
  readonly datasource: DataSourceRef;
  readonly targets: Builder<Dataquery>[];
}

/** The SDK has no builder for Postgres queries. */
export function sql(rawSql: string, format: "table" | "time_series" = "table"): Source {
  const target = {
    refId: "A",
    datasource: POSTGRES,
    editorMode: "code",
    rawQuery: true,
    format,
    rawSql: rawSql.trim().replace(/\n\s+/g, "\n"),
    _implementsDataqueryVariant: () => {},
  };
  return { datasource: POSTGRES, targets: [{ build: () => target }] };
}

/** One query for each legend. An instant query is worked out once, at the end of the time range. */
export const promql = (queries: Record<string, string>, kind: "range" | "instant" = "range"): Source => ({
  datasource: PROMETHEUS,
  targets: Object.entries(queries).map(([legend, expr], index) => {
    const query = new DataqueryBuilder()
      .refId(String.fromCharCode(65 + index))
      .datasource(PROMETHEUS)
      .expr(expr)
      .legendFormat(legend);
    return kind === "range" ? query.range() : query.instant();
  }),
});

/** The ledger's column behind each dashboard variable. */
export const COLUMNS = {
  tenant: "tenant_id",
  project: "project_id",
  service: "service",
  environment: "environment",
  model: "model",
  user: "user_id",
  session: "session_id",
  feature: "feature",
  agent: "agent_name",
  job_type: "job_type",
  repository: "tags->>'repository'",
} as const;

export type Filter = keyof typeof COLUMNS;

/**
 * What "All" stands for. Grafana passes it on untouched, so it is both an SQL string and a regular expression that
 * matches anything. A list of every option would miss whatever is not among them.
 */
export const ALL = "'|.*|'";

export const named = (column: string): string => `coalesce(${column}, '(none)')`;

/** `sqlstring` quotes each value. It also puts a backslash before a double quote, which Postgres takes literally. */
function matchesOne(filter: Filter): string {
  const chosen = `\${${filter}:sqlstring}`;
  return `(${ALL} in (${chosen}) or replace(${named(COLUMNS[filter])}, '"', '\\"') in (${chosen}))`;
}

export const matches = (filters: readonly Filter[]): string => filters.map(matchesOne).join("\n and ") || "true";

/** `also` is a value that matches whatever is chosen. */
export const selector = (filters: readonly Filter[], also?: string): string =>
  ['job="$job"', ...filters.map((filter) => `${filter}=~"$${filter}${also ? `|${also}` : ""}"`)].join(", ");

const HAS_ENVIRONMENT = 'spanledger:labels:seen{labels=~"(.*,)?environment(,.*)?"}';

/**
 * What `read` gives for the chosen series. `environment` is a label only where it has been configured. Elsewhere
 * its variable is ignored, so that choosing an environment does not empty the panel.
 */
export function chosenSeries(filters: readonly Filter[], read: (selector: string) => string, also?: string): string {
  const others = filters.filter((filter) => filter !== "environment");
  const [exact, ignoring] = [filters, others].map((some) => read(`{${selector(some, also)}}`));
  return others.length === filters.length ? `${exact}` : `${exact} or ${ignoring} unless on (job) ${HAS_ENVIRONMENT}`;
}

/** A recorded series, for the chosen owners. */
export const recorded = (name: string, filters: readonly Filter[], also?: string): string =>
  chosenSeries(filters, (chosen) => `spanledger:${name}${chosen}`, also);

/** The calls in the dashboard's time range. It reads every one of them. */
export const calls = (filters: readonly Filter[]): string =>
  `llm_usage where $__timeFilter(called_at)\n and ${matches(filters)}`;

const DIMENSIONS = "tenant_id, project_id, operation, provider, model, status";
const SUMS = `input_tokens, output_tokens, cache_read_tokens, cost_total_usd, cache_savings_usd,
  saved_by_cache_usd, saved_by_cascade_usd, saved_by_compression_usd`;

const quarterHour = (time: string): string => `date_bin('15 minutes', ${time}, timestamptz 'epoch')`;
const WHOLE_FROM = quarterHour("$__timeFrom()::timestamptz + interval '899.999999 seconds'");
const WHOLE_TO = `greatest(${WHOLE_FROM}, ${quarterHour("$__timeTo()::timestamptz")})`;

const singleCalls = (condition: string): string => `
  select called_at, ${DIMENSIONS}, 1, (cost_total_usd is null)::int, ${SUMS}
  from llm_usage where $__timeFilter(called_at) and ${condition}`;

/** The variables whose columns `llm_totals` has. */
export const IN_TOTALS: readonly Filter[] = ["tenant", "project", "model"];

/**
 * The same sums as over `calls`, from the totals of whole quarter hours and the few calls at either end. Once a value
 * is chosen that the totals do not have, all come from calls. Postgres plans only the branches that apply.
 */
export function totals(filters: readonly Filter[]): string {
  const others = filters.filter((filter) => !IN_TOTALS.includes(filter));
  const noneChosen = others.map((filter) => `${ALL} in (\${${filter}:sqlstring})`).join(" and ") || "true";
  const narrowed = `union all ${singleCalls(`not (${noneChosen}) and ${matches(others)}`)}`;
  return `(
    select bucket as called_at, ${DIMENSIONS}, calls, unpriced_calls, ${SUMS}
    from llm_totals where ${noneChosen} and bucket >= ${WHOLE_FROM} and bucket < ${WHOLE_TO}
    union all ${singleCalls(`${noneChosen} and called_at < ${WHOLE_FROM}`)}
    union all ${singleCalls(`${noneChosen} and called_at >= ${WHOLE_TO}`)}
    ${others.length > 0 ? narrowed : ""}
    ) as totals where ${matches(filters.filter((filter) => IN_TOTALS.includes(filter)))}`;
}

const SERIES_MAX = 10;

/** Spend over time for the dearest values of a column. The rest make one series, so that the stack is the total. */
export const spendOverTime = (column: string, rows: string): Source =>
  sql(
    `with cells as (
       select $__timeGroupAlias(called_at, $__interval), ${named(column)} as name, sum(cost_total_usd) as spend
       from ${rows} group by 1, 2
     ), dearest as (select name from cells group by 1 order by sum(spend) desc nulls last limit ${SERIES_MAX})
     select "time", case when name in (select name from dearest) then name else '(others)' end as metric,
       coalesce(sum(spend), 0) as value
     from cells group by 1, 2 order by 1`,
    "time_series",
  );
