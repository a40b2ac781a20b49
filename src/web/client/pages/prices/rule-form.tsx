import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PriceRule } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { SERVICE_TIERS } from "../../choices.ts";
import { decimalText, sentence } from "../../format.ts";
import { useProviders } from "../../parts/model-input.tsx";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Opener } from "../../ui/dialog.tsx";
import { type Entries, Form, Input, More, Select } from "../../ui/form.tsx";
import type { IconName } from "../../ui/icon.tsx";
import { FieldError } from "../../ui/problems.ts";
import { toast } from "../../ui/toasts.tsx";
import { KINDS, MAIN_RATES, OTHER_RATES, RATES, RULES_PATH, ruleDate } from "./rule.ts";

const FIELDS = [
  ...["provider", "model", "tenant_id", "service_tier", "prompt_tokens_over", "effective_from", "effective_until"],
  ...["region", "alias_of", "surcharge_percent", "discount_percent", "markup_percent", "note", ...RATES],
];

export const REPRICE_HINT = "A rule prices new calls. Old ones change only when you re-price them.";

function RuleForm({ start, close }: { start: Partial<PriceRule>; close(): void }): VNode {
  const [kind, setKind] = useState<string>(start.kind ?? "rate");
  const { isPlatform, tenant_id: ownTenant } = useCaller();
  const { tenant_id } = usePlace().tenant;
  const providers = useProviders();
  const save = async (entries: Entries): Promise<void> => {
    if (kind === "rate" && RATES.every((unit) => entries.text(unit) === null)) {
      throw new FieldError("input", "Give this rate, or at least one other.");
    }
    const body = { ...entries.pick(FIELDS), ...(!isPlatform && { tenant_id: ownTenant }) };
    await (start.id === undefined
      ? change("POST", RULES_PATH, body)
      : change("PUT", `${RULES_PATH}/${start.id}`, body));
    toast(`The rule is saved. ${REPRICE_HINT}`);
    close();
  };
  const rate = (unit: (typeof RATES)[number]): VNode => (
    <Input
      key={unit}
      label={`${sentence(unit)} (${unit.startsWith("per_") ? "USD" : "USD / 1M tokens"})`}
      name={unit}
      initial={decimalText(start[unit])}
      type="rate"
      currency="USD"
    />
  );
  return (
    <Form submit="Save rule" onSubmit={save} onCancel={close}>
      <Select label="Kind" name="kind" initial={kind} options={Object.entries(KINDS)} onChange={setKind} wide />
      <Input label="Provider" name="provider" suggestions={providers} initial={start.provider} placeholder="Any" />
      <Input label="Model" name="model" initial={start.model} placeholder="Any; * stands for any text" />
      {kind === "rate" && MAIN_RATES.map(rate)}
      {kind === "alias" && (
        <Input label="Price it as" name="alias_of" initial={start.alias_of} placeholder="gpt-4o" required wide />
      )}
      {(kind === "discount" || kind === "surcharge" || kind === "markup") && (
        <Input
          key={kind}
          label={`${KINDS[kind]} (%)`}
          name={`${kind}_percent`}
          initial={decimalText(start[`${kind}_percent`])}
          type="percent"
          required
          wide
        />
      )}
      <Input
        label="First day (UTC)"
        name="effective_from"
        initial={ruleDate(start.effective_from)}
        placeholder="YYYY-MM-DD, or always"
      />
      <Input
        label="Last day (UTC)"
        name="effective_until"
        initial={ruleDate(start.effective_until, true)}
        placeholder="YYYY-MM-DD, or for ever"
      />
      {isPlatform && (
        <Input
          label="Tenant"
          name="tenant_id"
          initial={start.id === undefined ? tenant_id : start.tenant_id}
          placeholder="Every tenant"
        />
      )}
      <Input label="Note" name="note" initial={start.note} placeholder="Optional" wide={!isPlatform} />
      {kind === "rate" && (
        <More title="More rates" open={OTHER_RATES.some((unit) => start[unit] != null)}>
          {OTHER_RATES.map(rate)}
        </More>
      )}
      <More title="More conditions" open={Boolean(start.service_tier || start.region || start.prompt_tokens_over)}>
        <Input
          label="Service tier"
          name="service_tier"
          suggestions={SERVICE_TIERS}
          initial={start.service_tier}
          placeholder="Any"
        />
        <Input label="Region" name="region" initial={start.region} placeholder="Any; or eu, us-east5, global" />
        <Input
          label="Prompts over (tokens)"
          name="prompt_tokens_over"
          initial={start.prompt_tokens_over}
          type="number"
        />
      </More>
    </Form>
  );
}

interface RuleOpenerProps {
  text: string;
  /** The rule to edit, or the first values of a new one. */
  start?: Partial<PriceRule>;
  class?: string;
  icon?: IconName;
  label?: string;
}

export const RuleOpener = ({ start = {}, ...button }: RuleOpenerProps): VNode => (
  <Opener title={start.id === undefined ? "New price rule" : "Edit price rule"} {...button}>
    {(close) => <RuleForm start={start} close={close} />}
  </Opener>
);
