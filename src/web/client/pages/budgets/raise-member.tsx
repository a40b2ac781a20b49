import type { VNode } from "preact";
import type { Budget, Member } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { labelOf, nounOf } from "../../fields.ts";
import { decimalText, usd } from "../../format.ts";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { type Entries, Form, Input } from "../../ui/form.tsx";
import { toast } from "../../ui/toasts.tsx";
import { PERIODS } from "./budget-fields.tsx";
import { Effects, useReview } from "./effects.tsx";

interface RaiseProps {
  budget: Budget;
  each: string;
  /** Without it, the form asks who. */
  member?: Member;
  close(): void;
}

function termsOf({ budget, each, member }: RaiseProps): string {
  if (member?.own_budget) return `This changes the limit of “${member.own_budget.name}”, and nothing else.`;
  const kept = `${PERIODS[budget.period].toLowerCase()}, ${budget.hard_limit ? "with a hard limit" : "with no hard limit"}`;
  const increase = member?.increase_usd ? ` The increase of ${usd(member.increase_usd)} is not added to it.` : "";
  return `This ${nounOf(each)} gets a budget of its own, in place of the ${usd(budget.limit_usd)} of “${budget.name}”. All else stays: ${kept}.${increase}`;
}

/** Gives one member of a budget with `each` another limit. */
export function RaiseMember(props: RaiseProps): VNode {
  const { budget, each, member, close } = props;
  const review = useReview(({ code }) => code === "replaces");
  const { tenant_id: chosenTenant } = usePlace().tenant;
  const asksTenant =
    useCaller().isPlatform && budget.tenant_id === null && !["tenant_id", "model", "provider"].includes(each);
  const name = member?.member?.[each];
  const save = async (entries: Entries): Promise<void> => {
    const path = `/api/v1/budgets/${budget.id}/members`;
    const body = {
      member: name ?? entries.text("member"),
      tenant_id: member?.member?.tenant_id ?? entries.text("tenant_id"),
      limit_usd: entries.text("limit_usd"),
    };
    if (!(await review.passes(path, body))) return;
    const saved = await change<Budget>("POST", path, body);
    toast(`The limit of ${body.member} is ${usd(saved.limit_usd)}.`);
    close();
  };
  return (
    <Dialog title={name ? `The limit of ${name}` : `The limit of one ${nounOf(each)}`} onClose={close}>
      <Form
        submit={review.submit("Save limit")}
        onSubmit={save}
        onCancel={close}
        onEdit={review.clear}
        notice={<Effects of={review.shown} isNews />}
      >
        <p class="wide">{termsOf(props)}</p>
        {!member && <Input label={labelOf(each)} name="member" required wide={!asksTenant} />}
        {!member && asksTenant && (
          <Input label="Tenant" name="tenant_id" initial={chosenTenant ?? "default"} required />
        )}
        <Input
          label="Limit (USD)"
          name="limit_usd"
          type="money"
          initial={decimalText(
            member?.own_budget ? member.effective_limit_usd - member.increase_usd : budget.limit_usd,
          )}
          required
          wide
        />
      </Form>
    </Dialog>
  );
}
