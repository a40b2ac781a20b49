import { leftOutCalls, UNPRICED_COUNTS } from "../../model/unpriced.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { CallField } from "../../query/fields.ts";
import { ratio, tokensOf } from "../../query/measures.ts";
import { retained } from "../../query/retention.ts";
import { type Filter, narrowed, type Selection } from "../../query/selection.ts";
import { addUp, type Group, sumsBy } from "../../query/sums.ts";
import { totalsBy } from "../../query/totals.ts";
import type { DataHealth } from "./answers.ts";

const FINDINGS_MAX = 100;

/** The owners that most teams charge by, and the attribute that sets each. */
const OWNER_ATTRIBUTES = {
  user_id: "user.id",
  project_id: "spanledger.project",
  feature: "spanledger.feature",
  agent_name: "gen_ai.agent.name",
  environment: "deployment.environment.name",
} as const satisfies Partial<Record<CallField, string>>;

function queryFor(group: Group): Record<string, string> {
  const entries = Object.entries(group);
  const lacking = entries.filter(([, value]) => value === null).map(([field]) => field);
  return {
    ...Object.fromEntries(entries.flatMap(([field, value]) => (value === null ? [] : [[field, value]]))),
    ...(lacking.length > 0 && { is_null: lacking.join(",") }),
  };
}

/** The commonest groups of the calls whose fields have the values in `fault`, which commas separate. */
async function findings<Field extends CallField>(
  db: Queryable,
  selection: Selection,
  fault: Partial<Record<CallField, string | null>>,
  groupBy: readonly Field[],
  fixFor: (group: Group) => string,
) {
  const filters = Object.entries(fault).map(
    ([field, value]) => ({ field, values: value?.split(",") ?? [null] }) as Filter,
  );
  const { rows } = await totalsBy(db, narrowed(selection, ...filters), { groupBy, sort: "calls", limit: FINDINGS_MAX });
  return rows.map((row) => {
    const group = Object.fromEntries(groupBy.map((field) => [field, row[field] ?? null])) as Record<
      Field,
      string | null
    >;
    return {
      ...group,
      calls: row.calls,
      tokens: row.tokens,
      fix: fixFor(group),
      filter: queryFor({ ...group, ...fault }),
    };
  });
}

const priceFix = ({ model }: Group): string =>
  model === null
    ? "Set gen_ai.request.model on these spans: a call with no model cannot be priced."
    : "Give this model a price, or an alias to a model that has one, and then run spanledger reprice.";

const usageFix = ({ call_kind }: Group): string =>
  call_kind === "streaming"
    ? "Ask for usage on streams (OpenAI: stream_options.include_usage), and read each stream to its end."
    : "Set gen_ai.usage.input_tokens and gen_ai.usage.output_tokens on these spans, or use spanledger-instrumentation.";

const SUMS = ["calls", "prompt_tokens", "completion_tokens", "cost_usd", ...UNPRICED_COUNTS] as const;

/** What keeps the books from being complete, each with the way to mend it. */
export async function dataHealthOf(db: Queryable, asked: Selection): Promise<DataHealth> {
  // A fault is mended on the calls themselves, so those that have been archived are of no interest.
  const { selection, archivedBefore } = await retained(db, { ...asked, range: { ...asked.range, flexible: true } });
  const totalOf = async (...filters: Filter[]) =>
    addUp(SUMS, (await sumsBy(db, narrowed(selection, ...filters), [], SUMS)).rows);
  const total = await totalOf();
  const unattributed: DataHealth["unattributed"][number][] = [];
  for (const [field, attribute] of Object.entries(OWNER_ATTRIBUTES)) {
    const sums = await totalOf({ field: field as CallField, values: [null] });
    if (sums.calls === 0) continue;
    unattributed.push({
      field,
      attribute,
      calls: sums.calls,
      tokens: tokensOf(sums),
      cost_usd: sums.cost_usd,
      share: ratio(Number(sums.cost_usd), Number(total.cost_usd)),
      unpriced_calls: sums.unpriced_calls,
      left_out_calls: leftOutCalls(sums),
      fix: `Set ${attribute} on the call's span, on any span above it, or on the resource.`,
      filter: { is_null: field },
    });
  }
  return {
    total_calls: total.calls,
    total_cost_usd: total.cost_usd,
    unpriced_models: await findings(
      db,
      selection,
      { cost_source: null, usage: "known,estimated" },
      ["provider", "model"],
      priceFix,
    ),
    // A failed call has no usage to report.
    missing_usage: await findings(
      db,
      selection,
      { usage: "missing", status: "ok" },
      ["service", "provider", "model", "call_kind"],
      usageFix,
    ),
    unattributed,
    archived_before: archivedBefore,
  };
}
