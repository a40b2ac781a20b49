import type { VNode } from "preact";
import type { ChangedCharge, Charge, ChargeList } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { nounOf } from "../../fields.ts";
import { count, longDay } from "../../format.ts";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Card, Empty } from "../../ui/blocks.tsx";
import { Input } from "../../ui/form.tsx";
import { Pager, pageOf } from "../../ui/table.tsx";
import { toast } from "../../ui/toasts.tsx";
import { CHARGES, NewCharge } from "./charge-form.tsx";
import { Step } from "./checklist.tsx";
import { moneyIn } from "./money.ts";

function callsOf(match: NonNullable<Charge["covers"]>): string {
  const tests = Object.entries(match).map(
    ([field, values]) =>
      `${nounOf(field)} ${[values]
        .flat()
        .map((value) => value ?? "none")
        .join(" or ")}`,
  );
  return tests.length > 0 ? `calls with ${tests.join(" and ")}` : "all calls";
}

function termsOf({ from, until, repeat, provider, covers, usage, over, spread, shares, capacity }: Charge): string {
  const weights = Object.values(shares ?? {}).flatMap((one) => Object.entries(one).map((pair) => pair.join(" ")));
  return [
    until ? `${longDay(from)} to ${longDay(until)}` : `From ${longDay(from)}`,
    repeat === "monthly" && "Every month",
    provider && `Billed by ${provider}`,
    covers && `Covers ${callsOf(covers)}`,
    usage && `The cost of ${callsOf(usage)}`,
    spread === "none" ? "Not spread" : `Spread by ${spread}${over ? ` over ${callsOf(over)}` : ""}`,
    weights.join(", "),
    capacity && `${count(capacity.tokens)} tokens per ${capacity.per}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function Row({ of: charge }: { of: Charge }): VNode {
  const { id, name, amount, currency, voided_at, voided_by, void_reason } = charge;
  const post = async (step: string, body: object): Promise<void> => {
    for (const warning of (await change<ChangedCharge>("POST", `${CHARGES}/${id}/${step}`, body)).warnings)
      toast(warning);
  };
  return (
    <li>
      <div>
        <strong>{name}</strong> {amount !== null && moneyIn(currency)(amount)} {voided_at && <Badge>Void</Badge>}
        <p>{termsOf(charge)}</p>
        <p class="muted">
          Charge {id} · Added by {charge.created_by}
          {voided_at && ` · Voided by ${voided_by}${void_reason ? `: ${void_reason}` : ""}`}
        </p>
      </div>
      {!voided_at && (
        <div class="actions">
          {charge.repeat === "monthly" && (
            <Step
              text="End"
              title={`End ${name}`}
              class="quiet small"
              act={(entries) => post("end", entries.pick(["until"]))}
            >
              <Input label="Last day" name="until" type="date" required />
            </Step>
          )}
          <Step
            text="Void"
            title={`Void ${name}`}
            class="quiet small"
            danger
            act={(entries) => post("void", { reason: entries.text("reason") ?? undefined })}
          >
            <p class="wide">
              It is taken off the books, and its record stays. For a closed month that is an adjustment.
            </p>
            <Input label="Reason" name="reason" wide />
          </Step>
        </div>
      )}
    </li>
  );
}

export function ChargesPage(): VNode {
  const { page } = usePlace();
  const { isPlatform, seesAll } = useCaller();
  const list = useApi<ChargeList>(seesAll ? CHARGES : null);
  if (!seesAll)
    return <Empty title="Charges are the platform's">Your share of them is in each month's statement.</Empty>;
  return (
    <Card
      title="All charges"
      note="Amounts that are not calls, such as reserved throughput, seats or a credit. Days are in the books' time zone."
      actions={isPlatform && <NewCharge />}
    >
      <Async of={list}>
        {({ charges }) => {
          if (charges.length === 0) return <Empty title="No charges" />;
          const [rows, pagination] = pageOf(charges, page);
          return (
            <>
              <ul class="feed">
                {rows.map((charge) => (
                  <Row key={charge.id} of={charge} />
                ))}
              </ul>
              <Pager of={pagination} />
            </>
          );
        }}
      </Async>
    </Card>
  );
}
