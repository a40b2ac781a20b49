import type { VNode } from "preact";
import type { AdviceList } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { describeScope } from "../../fields.ts";
import { plural, usd } from "../../format.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty, Money } from "../../ui/blocks.tsx";
import { Link } from "../../ui/link.tsx";

const basisOf = ({ calls, sampled_calls, total, monthly_cost_usd, advice }: AdviceList): string =>
  `From ${plural(calls, "call")}, which cost ${usd(monthly_cost_usd)} a month.` +
  (sampled_calls === null
    ? ""
    : ` Savings are estimated from a sample of ${plural(sampled_calls, "call")}, which can miss rare waste. A shorter period is read whole.`) +
  (total > advice.length ? ` These are the best ${advice.length} of ${total}.` : "");

export function AdvicePage(): VNode {
  const place = usePlace();
  const answer = useApi<AdviceList>("/api/v1/advice", place.query);
  return (
    <Card title="Where to save next" note={answer.data && basisOf(answer.data)}>
      <Async of={answer}>
        {({ advice, archived_before }) => (
          <>
            <Archived before={archived_before} />
            {advice.length === 0 ? (
              <Empty title="No advice for these calls" good>
                No repeats, wasted cache writes, batchable jobs, long contexts, costly failures or loops were found.
              </Empty>
            ) : (
              <ul class="feed">
                {advice.map((one, rank) => (
                  <li key={one.title + describeScope(one.scope)}>
                    <div>
                      <Link class="plain" to={place.narrowed(one.scope).at("calls")}>
                        {one.title}
                      </Link>
                      <p>{one.action}</p>
                      <p class="muted">{describeScope(one.scope)}</p>
                      <details open={rank === 0}>
                        <summary>Working</summary>
                        <ol class="working">
                          {one.working.map((step) => (
                            <li key={step}>{step}</li>
                          ))}
                        </ol>
                      </details>
                    </div>
                    <div class="worth">
                      <Money amount={one.monthly_saving_usd} />
                      <small>a month</small>
                    </div>
                  </li>
                ))}
              </ul>
            )}
          </>
        )}
      </Async>
    </Card>
  );
}
