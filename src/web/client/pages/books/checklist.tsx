import type { ComponentChildren, VNode } from "preact";
import type { BookStatement, Checklist } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { lastOfMonth } from "../../days.ts";
import { nounOf } from "../../fields.ts";
import { exactUsd, monthName, plural, usd } from "../../format.ts";
import type { Params } from "../../state/place.ts";
import { go, usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Card, Notice } from "../../ui/blocks.tsx";
import { Opener } from "../../ui/dialog.tsx";
import { Check, type Entries, Form, Input, Select } from "../../ui/form.tsx";
import { Link } from "../../ui/link.tsx";
import { toast } from "../../ui/toasts.tsx";
import { moneyIn, PERIODS } from "./money.ts";

interface StepProps {
  text: string;
  title: string;
  class?: string;
  danger?: boolean;
  act(entries: Entries): Promise<unknown>;
  children: ComponentChildren;
}

/** A button that asks before it acts. Only the platform changes the books, so nobody else is shown it. */
export const Step = ({ text, title, danger, act, children, class: className = "small" }: StepProps): VNode | false =>
  useCaller().isPlatform && (
    <Opener text={text} title={`${title}?`} label={title} class={className}>
      {(close) => (
        <Form submit={text} danger={danger} onCancel={close} onSubmit={(entries) => act(entries).then(close)}>
          {children}
        </Form>
      )}
    </Opener>
  );

export const Reopen = ({ month }: { month: string }): VNode => (
  <Step
    text="Reopen"
    title={`Reopen ${monthName(month)}`}
    class=""
    danger
    act={(entries) => change("POST", `${PERIODS}/${month}/reopen`, { reason: entries.text("reason") ?? undefined })}
  >
    <p class="wide">Its statement is superseded and kept. Closing the month again gives a new one.</p>
    <Input label="Reason" name="reason" hint="For the audit log." wide />
  </Step>
);

const Item = ({ isDone, text, children }: { isDone: boolean; text: string; children?: ComponentChildren }): VNode => (
  <li>
    <div>
      <Badge tone={isDone ? "good" : "warning"}>{isDone ? "Done" : "Check"}</Badge> {text}
    </div>
    {!isDone && children}
  </li>
);

const SPREADS = [
  ["cost", "By the cost of its calls"],
  ["tokens", "By the tokens of its calls"],
  ["none", "Not at all"],
] as const;

function Items({ of: list, zone }: { of: Checklist; zone: string }): VNode {
  const { month, unpriced_calls: unpriced, with_findings: doubted } = list;
  const days = { from: `${month}-01`, to: lastOfMonth(`${month}-01`) };
  // Each link shows the calls that the checklist counted: all of the month's, by the books' time zone.
  const place = usePlace().unfiltered().inZone(zone).during(days.from, days.to);
  const money = moneyIn(list.currency);
  const link = (view: string, text: string, own?: Params): VNode => (
    <Link class="button small" to={place.at(view, own)}>
      {text}
    </Link>
  );
  const post = (step: string, body: object) => change("POST", `${PERIODS}/${month}/${step}`, body);
  return (
    <ul class="feed">
      <Item isDone={unpriced === 0} text={`${plural(unpriced, "call")} with no price.`}>
        {link("health", "Price them")}
      </Item>
      <Item
        isDone={doubted.calls === 0}
        text={`${plural(doubted.calls, "call")} with a finding, for ${usd(doubted.cost_usd)}.`}
      >
        {link("sources", "See findings")}
      </Item>
      {list.unmapped.map(({ field, amount }) => (
        <Item key={field} isDone={amount === 0} text={`${money(amount)} has no ${nounOf(field)}.`}>
          {link("unmapped", "Map it", { tag: field.replace(/^tag\./, "") })}
        </Item>
      ))}
      {list.bill_lines.map(({ id, provider, kind, description, amount_usd }) => (
        <Item
          key={id}
          isDone={false}
          text={`The bill of ${provider} has a ${kind} of ${exactUsd(amount_usd)}: ${description}`}
        >
          <Step
            text="Accept"
            title={`Accept ${description || kind} as a charge`}
            act={(entries) =>
              post("bill-lines", {
                ids: [id],
                spread: entries.text("spread"),
                covers: entries.checked("covers") ? { provider } : null,
              })
            }
          >
            <Select label="Spread" name="spread" options={SPREADS} />
            <Check
              label={`It pays for the calls to ${provider}`}
              name="covers"
              hint="Their own cost is then zero in the books."
            />
          </Step>
        </Item>
      ))}
      {list.providers.map(({ provider, billed, books, difference, days_without_bill: gaps }) =>
        billed === null || difference === null ? (
          <Item key={provider} isDone={books === 0} text={`${provider}: ${money(books)} in the books, and no bill.`}>
            {link("reconciliation", "Import its bill", { bill_from: days.from, bill_to: days.to })}
          </Item>
        ) : (
          <Item
            key={provider}
            isDone={difference === 0}
            text={`${provider}: billed ${money(billed)}, and ${money(books)} in the books.`}
          >
            <Step
              text="Book the difference"
              title={`Book the difference from ${provider}`}
              act={(entries) =>
                post("difference", {
                  provider,
                  spread: entries.text("spread"),
                  partial_bill: entries.checked("partial"),
                })
              }
            >
              <p class="wide">This adds a charge of {money(difference)}, so that the month equals the bill.</p>
              <Select label="Spread" name="spread" options={SPREADS} />
              {gaps > 0 && (
                <Check
                  label="This is the whole invoice"
                  name="partial"
                  hint={`It has no line for ${plural(gaps, "day")} with calls.`}
                />
              )}
            </Step>
          </Item>
        ),
      )}
    </ul>
  );
}

/** `isFirst` says that no month is closed, so that the books may begin with this one. */
export function ChecklistCard({ month, zone, isFirst }: { month: string; zone: string; isFirst: boolean }): VNode {
  const place = usePlace();
  const checklist = useApi<Checklist>(`${PERIODS}/${month}/checklist`);
  const list = checklist.data;
  const close = async (entries: Entries): Promise<void> => {
    const body = { expected_total: list?.total.amount, start_books: entries.checked("start") };
    const { number } = await change<BookStatement>("POST", `${PERIODS}/${month}/close`, body).finally(checklist.reload);
    toast(`${monthName(month)} is closed, by statement ${number}.`);
    go(place.with({ month }));
  };
  const action = list && (list.blocked_by === null || isFirst) && (
    <Step text={`Close ${monthName(month)}`} title={`Close ${monthName(month)}`} class="primary" act={close}>
      <p class="wide">
        Its statement is fixed at {moneyIn(list.currency)(list.total.amount)}. What changes afterwards is an adjustment
        in the next open month.
      </p>
      {list.blocked_by && (
        <Check label="Begin the books with this month" name="start" hint="Earlier months stay open for good." />
      )}
    </Step>
  );
  return (
    <div class="unprinted">
      <Card title="Before you close" note="None of these stops a close." actions={action}>
        <Async of={checklist}>
          {(answer) => (
            <>
              {answer.blocked_by && <Notice tone="warning">{answer.blocked_by}</Notice>}
              <Items of={answer} zone={zone} />
            </>
          )}
        </Async>
      </Card>
    </div>
  );
}
