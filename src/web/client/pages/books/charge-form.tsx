import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ChangedCharge, Periods } from "../../api/answers.ts";
import { change, json } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { CURRENCIES } from "../../choices.ts";
import { readNumber } from "../../numbers.ts";
import { useProviders } from "../../parts/model-input.tsx";
import { Notice } from "../../ui/blocks.tsx";
import { Opener } from "../../ui/dialog.tsx";
import { readField } from "../../ui/entries.ts";
import { Check, type Entries, Form, Input, More, Select } from "../../ui/form.tsx";
import { PERIODS } from "./money.ts";

export const CHARGES = "/api/v1/charges";

/** Reads `a=b, c=d`. */
const pairsOf = (text: string): [string, string][] =>
  // A comma between digits, with no name and = after it, is part of a number.
  text.split(/(?<!\d),|,(?!\d[^,=]*(?:,|$))/).map((pair) => {
    const [, name, value] = /^\s*([^=]*[^=\s])\s*=\s*(.*?)\s*$/.exec(pair) ?? [];
    if (name === undefined || value === undefined) throw new Error(`Write “${pair.trim()}” as a name, = and a value.`);
    return [name, value];
  });

/** A field that is named twice may have either value, and an empty value stands for having none. */
function matchOf(text: string | null): object | null {
  if (text === null) return null;
  const pairs = pairsOf(text);
  const valuesOf = (field: string) => pairs.filter(([name]) => name === field).map(([, value]) => value || null);
  return Object.fromEntries(pairs.map(([field]) => [field, valuesOf(field)]));
}

/** Reads `red=60%, blue=40%`. */
const weightsOf = (text: string | null): object | null =>
  text === null
    ? null
    : Object.fromEntries(
        pairsOf(text).map(([owner, weight]) => [owner, Number(readNumber(weight, { kind: "percent" }))]),
      );

function bodyOf(entries: Entries): object {
  const [weights, tokens] = [readField(entries, "shares", weightsOf), entries.number("capacity")];
  return {
    ...entries.pick(["name", "currency", "from", "until", "provider"]),
    amount: entries.text("amount") ?? undefined,
    repeat: entries.checked("monthly") ? "monthly" : "once",
    spread: entries.text("spread") ?? undefined,
    covers: readField(entries, "covers", matchOf),
    usage: readField(entries, "usage", matchOf),
    shares: weights && { [entries.text("shares_by") ?? ""]: weights },
    capacity: tokens === null ? null : { tokens, per: entries.text("per") },
  };
}

/** A charge that reaches into a closed month is added only after that has been shown. */
function ChargeForm({ close }: { close(): void }): VNode {
  const [shown, setShown] = useState<readonly string[]>([]);
  const [currency, setCurrency] = useState("");
  const booksCurrency = useApi<Periods>(PERIODS).data?.currency;
  const providers = useProviders();
  const add = async (entries: Entries): Promise<void> => {
    const body = bodyOf(entries);
    const { warnings } = await json<Pick<ChangedCharge, "warnings">>("POST", `${CHARGES}?preview=true`, { body });
    if (warnings.some((text) => !shown.includes(text))) return setShown(warnings);
    await change("POST", CHARGES, body);
    close();
  };
  return (
    <Form submit={shown.length > 0 ? "Add anyway" : "Add"} onCancel={close} onSubmit={add}>
      <Input label="Name" name="name" required wide />
      <Input
        label="Amount"
        name="amount"
        type="money"
        currency={currency || booksCurrency}
        signed
        hint="Negative for a credit."
      />
      <Input
        label="Currency"
        name="currency"
        placeholder={booksCurrency}
        suggestions={CURRENCIES}
        onInput={(code) => setCurrency(code.toUpperCase())}
      />
      <Input label="First day" name="from" type="date" required />
      <Input label="Last day" name="until" type="date" />
      <Check label="Every month" name="monthly" hint="The amount is then that of a whole month." />
      <Input label="Provider" name="provider" suggestions={providers} hint="Whose bill it is on." />
      <Select
        label="Spread"
        name="spread"
        options={[
          ["", "By tokens, if it covers calls"],
          ["tokens", "By tokens"],
          ["cost", "By cost"],
          ["shares", "By fixed shares"],
          ["none", "Not at all"],
        ]}
      />
      <Input
        label="Covers"
        name="covers"
        placeholder="provider=azure, model=gpt-5"
        hint="The calls that it pays for. In the books their own cost is zero."
        wide
      />
      <More title="Capacity, fixed shares and shared usage">
        <Input label="Capacity in tokens" name="capacity" type="number" hint="What is not used is a line of its own." />
        <Select label="Per" name="per" options={["minute", "hour", "day", "month"].map((unit) => [unit, unit])} />
        <Input label="Shares by" name="shares_by" initial="tag.team" />
        <Input label="Shares" name="shares" placeholder="red=60, blue=40" />
        <Input
          label="Usage to spread"
          name="usage"
          placeholder="tag.team="
          hint="In place of an amount: the calls whose cost the others share. An empty value means none."
          wide
        />
      </More>
      {shown.map((text) => (
        <div key={text} class="wide" role="status">
          <Notice tone="warning">{text}</Notice>
        </div>
      ))}
    </Form>
  );
}

export const NewCharge = (): VNode => (
  <Opener text="New charge" title="New charge" icon="plus" class="primary">
    {(close) => <ChargeForm close={close} />}
  </Opener>
);
