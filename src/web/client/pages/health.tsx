import type { ComponentChildren, VNode } from "preact";
import { isCostUnknown } from "../../../model/unpriced.ts";
import type { DataHealth } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { nounOf } from "../fields.ts";
import { compact, count, percent, plural, usd } from "../format.ts";
import { AllClear } from "../parts/all-clear.tsx";
import { Cost, type CostSum, costText } from "../parts/cost.tsx";
import type { Place } from "../state/place.ts";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Archived, Async, Card, NoCalls, Stat } from "../ui/blocks.tsx";
import { Download } from "../ui/buttons.tsx";
import { Link } from "../ui/link.tsx";
import { RuleOpener } from "./prices/rule-form.tsx";

type Finding = DataHealth["unpriced_models" | "missing_usage" | "unattributed"][number];

function callsOf(place: Place, { filter: { is_null, usage, ...values } }: Finding): Place {
  const lacking = Object.fromEntries(is_null?.split(",").map((field) => [field, null]) ?? []);
  const calls = place.narrowed({ ...values, ...lacking });
  // The finding is of the calls that the page's own filter on usage let through, if it has one.
  const kinds = usage?.split(",").filter((kind) => place.filters.usage?.includes(kind) ?? true);
  return kinds ? calls.with({ usage: kinds }) : calls;
}

const costOf = (one: DataHealth["unattributed"][number]): CostSum => ({
  cost_usd: isCostUnknown(one) ? null : one.cost_usd,
  left_out_calls: one.left_out_calls,
});

interface FindingsProps<One> {
  title: string;
  note?: string;
  clean: string;
  findings: readonly One[];
  describe(finding: One): [name: string, size: string];
  actions?(finding: One): ComponentChildren;
}

function Findings<One extends Finding>({ title, note, clean, findings, describe, actions }: FindingsProps<One>): VNode {
  const place = usePlace();
  return (
    <Card title={title} note={note}>
      {findings.length === 0 ? (
        <AllClear title={clean} />
      ) : (
        <ul class="feed">
          {findings.map((finding) => {
            const [name, size] = describe(finding);
            return (
              <li key={JSON.stringify(finding.filter)}>
                <div>
                  <strong>{name}</strong> <span class="muted">· {size}</span>
                  <p>{finding.fix}</p>
                </div>
                <div class="actions">
                  {actions?.(finding)}
                  <Link
                    class="button quiet small"
                    label={`View calls: ${name}`}
                    to={callsOf(place, finding).at("calls")}
                  >
                    View calls
                  </Link>
                </div>
              </li>
            );
          })}
        </ul>
      )}
    </Card>
  );
}

const callsIn = (findings: readonly Finding[]): number => findings.reduce((sum, { calls }) => sum + calls, 0);

const named = (...names: (string | null)[]): string => names.filter((name) => name !== null).join(" / ") || "No model";

export function HealthPage(): VNode {
  const place = usePlace();
  const { isAdmin } = useCaller();
  const health = useApi<DataHealth>(`${USAGE}/data-health`, place.query);
  return (
    <Async of={health}>
      {({ total_calls, unpriced_models, missing_usage, unattributed, archived_before }) => {
        if (total_calls === 0)
          return (
            <>
              <Archived before={archived_before} />
              <NoCalls />
            </>
          );
        const stat = (label: string, calls: number): VNode => (
          <Stat
            label={label}
            note={`${percent(total_calls ? calls / total_calls : null)} of ${plural(total_calls, "call")}`}
          >
            {count(calls)}
          </Stat>
        );
        const [worst] = unattributed.toSorted((a, b) => b.cost_usd - a.cost_usd);
        return (
          <>
            <Archived before={archived_before} />
            <div class="stats three">
              {stat("Calls to unpriced models", callsIn(unpriced_models))}
              {stat("Calls without usage", callsIn(missing_usage))}
              <Stat
                label={`Spend with no ${worst ? nounOf(worst.field) : "owner"}`}
                note={`${percent(worst ? worst.share : 0)} of spend`}
              >
                {worst ? <Cost of={costOf(worst)} /> : usd(0)}
              </Stat>
            </div>
            <Findings
              title="Unpriced models"
              clean="Every model has a price"
              findings={unpriced_models}
              describe={(one) => [
                named(one.provider, one.model),
                `${plural(one.calls, "call")}, ${compact(one.tokens)} tokens`,
              ]}
              actions={(one) =>
                isAdmin &&
                one.model !== null && (
                  <>
                    <RuleOpener text="Add a price" class="small" start={{ provider: one.provider, model: one.model }} />
                    <Link class="button small" to={callsOf(place, one).at("repricing")}>
                      Re-price
                    </Link>
                  </>
                )
              }
            />
            <Findings
              title="Missing usage"
              note="Calls that failed without usage need no price, and are not listed."
              clean="Every call reported its usage"
              findings={missing_usage}
              describe={(one) => [named(one.service, one.model, one.call_kind), plural(one.calls, "call")]}
            />
            <Findings
              title="Unattributed spend"
              clean="All spend has an owner"
              findings={unattributed}
              describe={(one) => [
                `No ${nounOf(one.field)}`,
                `${costText(costOf(one))} over ${plural(one.calls, "call")}`,
              ]}
            />
            <div class="toolbar">
              <Download path={`${USAGE}/data-health`} query={{ ...place.query, format: "csv" }} name="data-health" />
            </div>
          </>
        );
      }}
    </Async>
  );
}
