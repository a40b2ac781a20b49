import type { VNode } from "preact";
import type { Increase, IncreaseList } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { alertNews } from "../../api/live.ts";
import { useApi } from "../../api/use-api.ts";
import { describeScope } from "../../fields.ts";
import { decimalText, moment, sentence, usd } from "../../format.ts";
import { go, usePlace } from "../../state/router.ts";
import { Async, Badge, Card, Empty } from "../../ui/blocks.tsx";
import { Opener } from "../../ui/dialog.tsx";
import { type Entries, Form, Input, Picker } from "../../ui/form.tsx";
import { Pager } from "../../ui/table.tsx";
import { useAuthority } from "./scoped-rule.tsx";

const PATH = "/api/v1/budgets/increases";
const TONES = { pending: "warning", approved: "good", rejected: "critical", expired: "neutral" } as const;

function Decision({ increase, verb }: { increase: Increase; verb: "approve" | "reject" }): VNode {
  const text = sentence(verb);
  const decide = (entries: Entries): Promise<void> =>
    change("POST", `${PATH}/${increase.id}/${verb}`, {
      amount_usd: entries.text("amount_usd") ?? undefined,
      note: entries.text("note") ?? undefined,
    });
  return (
    <Opener
      text={text}
      label={`${text} the increase of ${increase.budget_name}`}
      title={`${text} the increase`}
      class={verb === "approve" ? "small" : "quiet small"}
    >
      {(close) => (
        <Form
          submit={text}
          danger={verb === "reject"}
          onCancel={close}
          onSubmit={(entries) => decide(entries).then(close)}
        >
          {verb === "approve" && (
            <Input
              label="Amount (USD)"
              name="amount_usd"
              initial={decimalText(increase.amount_usd)}
              hint="It is added to the limit for the current period only."
              type="money"
              required
              wide
            />
          )}
          <Input label="Note" name="note" placeholder="Optional" wide />
        </Form>
      )}
    </Opener>
  );
}

export function IncreasesPage(): VNode {
  const place = usePlace();
  const mayDecide = useAuthority();
  const state = place.get("state") ?? "";
  const query = { ...place.tenant, status: state, page: place.page, limit: 25 };
  const list = useApi<IncreaseList>(PATH, query, alertNews);
  const states = [["", "Any state"] as const, ...Object.keys(TONES).map((one) => [one, sentence(one)] as const)];
  return (
    <Card
      title="Increase requests"
      note="An app that is denied can ask for more."
      actions={
        <Picker label="State" value={state} options={states} onChange={(one) => go(place.with({ state: one }))} />
      }
    >
      <Async of={list}>
        {({ increases, pagination }) => (
          <>
            {increases.length === 0 ? (
              <Empty title="No requests" good />
            ) : (
              <ul class="feed">
                {increases.map((one) => (
                  <li key={one.id}>
                    <div>
                      <strong>
                        {usd(one.amount_usd)} more for {one.budget_name}
                      </strong>{" "}
                      <span class="muted">· {describeScope(one.scope) || "Every call"}</span>
                      {one.reason && <p>{one.reason}</p>}
                      <p class="muted">
                        <Badge tone={TONES[one.status]}>{sentence(one.status)}</Badge> Asked by {one.requested_by},{" "}
                        {moment(one.requested_at, place.zone)}
                        {one.decided_by && ` · Decided by ${one.decided_by}`}
                        {one.note && `: ${one.note}`}
                      </p>
                    </div>
                    {one.status === "pending" && mayDecide(one.managed_by) && (
                      <div class="actions">
                        <Decision increase={one} verb="approve" />
                        <Decision increase={one} verb="reject" />
                      </div>
                    )}
                  </li>
                ))}
              </ul>
            )}
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}
