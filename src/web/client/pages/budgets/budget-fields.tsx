import type { Budget } from "../../api/answers.ts";
import { TIME_ZONES } from "../../choices.ts";
import { decimalText, sentence } from "../../format.ts";
import { readField } from "../../ui/entries.ts";
import { Check, Input, More, type Options, Select } from "../../ui/form.tsx";
import { ChannelFields, channelsIn } from "./channel-fields.tsx";
import type { RuleKind } from "./scoped-rule.tsx";

export const PERIODS = {
  daily: "Daily",
  weekly: "Weekly",
  monthly: "Monthly",
  quarterly: "Quarterly",
  yearly: "Yearly",
  never: "Never resets",
} as const;

const WEEKDAYS: Options = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"].map((day) => [
  day,
  sentence(day),
]);

function percentagesIn(text: string | null): number[] {
  const words = text?.split(/[\s,;%]+/).filter(Boolean) ?? [];
  if (words.every((word) => /^\d+$/.test(word))) return words.map(Number);
  throw new Error("Write the alerts as whole percentages, such as 50, 80, 100.");
}

export const BUDGET: RuleKind<Budget> = {
  noun: "budget",
  path: "/costs/budgets",
  fields: (budget) => (
    <>
      <Input label="Limit (USD)" name="limit_usd" initial={decimalText(budget?.limit_usd)} type="money" required />
      <Select label="Period" name="period" initial={budget?.period ?? "monthly"} options={Object.entries(PERIODS)} />
      <Input label="Alert at (%)" name="thresholds" initial={(budget?.thresholds ?? [50, 80, 100]).join(", ")} />
      <Input
        label="Resets in time zone"
        name="time_zone"
        initial={budget?.time_zone ?? "UTC"}
        suggestions={TIME_ZONES}
        required
      />
      <Check
        label="Hard limit"
        name="hard_limit"
        initial={budget?.hard_limit}
        hint="Deny the calls that an app checks, once they no longer fit."
      />
      <Check
        label="Downgrade"
        name="auto_downgrade"
        initial={budget?.auto_downgrade}
        hint="Answer checks with a cheaper model when the budget runs low."
      />
      <ChannelFields chosen={budget?.channels ?? []} />
      <More title="More settings">
        <Input
          label="Low from (%)"
          name="downgrade_at_percent"
          initial={budget?.downgrade_at_percent ?? 80}
          type="percent"
          required
        />
        <Input
          label="Cheaper model"
          name="downgrade_to"
          initial={budget?.downgrade_to}
          placeholder="The usual choice"
        />
        <Select label="Weeks start on" name="week_start" initial={budget?.week_start} options={WEEKDAYS} />
        <Input
          label="Months start on day"
          name="reset_day"
          initial={budget?.reset_day ?? 1}
          type="number"
          hint="For a monthly budget. A shorter month uses its last day."
          required
        />
        <Check label="Admit models that have no price" name="allow_unpriced" initial={budget?.allow_unpriced ?? true} />
      </More>
    </>
  ),
  read: (entries) => ({
    ...entries.pick(["limit_usd", "period", "time_zone", "week_start", "downgrade_to"]),
    thresholds: readField(entries, "thresholds", percentagesIn),
    channels: channelsIn(entries),
    downgrade_at_percent: entries.number("downgrade_at_percent"),
    reset_day: entries.number("reset_day"),
    hard_limit: entries.checked("hard_limit"),
    auto_downgrade: entries.checked("auto_downgrade"),
    allow_unpriced: entries.checked("allow_unpriced"),
  }),
};
