import { ALL, COLUMNS, type Filter, matches } from "./queries.ts";

/** A public view of totals by owner: how long its buckets are, and which variables it has the columns of. */
interface View {
  readonly name: string;
  readonly seconds: number;
  readonly has: readonly Filter[];
}

const VIEWS: readonly View[] = [
  {
    name: "llm_owner_totals",
    seconds: 900,
    has: ["tenant", "project", "service", "environment", "feature", "agent", "job_type", "model"],
  },
  { name: "llm_user_totals", seconds: 86_400, has: ["tenant", "user", "job_type"] },
  { name: "llm_session_totals", seconds: 3_600, has: ["tenant", "project", "session"] },
];

export const hasOwnerTotals = (filter: Filter): boolean => VIEWS.some(({ has }) => has.includes(filter));

/**
 * The same sums as over the calls in the dashboard's range, with the column of `owner` and those kept beside it. They
 * come from whole buckets of totals and the calls at either end. While a variable that those totals lack is set, they
 * come from calls alone. Postgres drops the parts that do not apply before it plans the rest.
 */
export function ownerTotals(owner: Filter, filters: readonly Filter[]): string {
  const view = VIEWS.find(({ has }) => has.includes(owner));
  if (!view) throw new RangeError(`No view has totals by ${owner}.`);
  const columns = view.has.map((filter) => COLUMNS[filter]).join(", ");
  const lacking = filters.filter((filter) => !view.has.includes(filter));
  const fits = `(${lacking.map((filter) => `${ALL} in (\${${filter}:sqlstring})`).join(" and ") || "true"})`;
  const bucket = (time: string): string => `date_bin('${view.seconds} seconds', ${time}, timestamptz 'epoch')`;
  const from = bucket(`$__timeFrom()::timestamptz + interval '${view.seconds - 1}.999999 seconds'`);
  const to = `greatest(${from}, ${bucket("$__timeTo()::timestamptz")})`;
  const calls = (condition: string): string => `
    union all select called_at, ${columns}, 1, (cost_total_usd is null)::int, total_tokens, cost_total_usd
    from llm_usage where $__timeFilter(called_at) and ${condition}`;
  return `(
    select bucket as called_at, ${columns}, calls, unpriced_calls, total_tokens, cost_total_usd
    from ${view.name} where ${fits} and bucket >= ${from} and bucket < ${to}
    ${calls(`${fits} and called_at < ${from}`)}
    ${calls(`${fits} and called_at >= ${to}`)}
    ${calls(`not ${fits} and ${matches(lacking)}`)}
    ) as totals where ${matches(filters.filter((filter) => view.has.includes(filter)))}`;
}
