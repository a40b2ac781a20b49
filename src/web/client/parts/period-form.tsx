import type { VNode } from "preact";
import type { Period } from "../state/place.ts";
import { type Entries, Form, Input } from "../ui/form.tsx";
import { FieldError } from "../ui/problems.ts";

interface PeriodFormProps {
  initial: Period;
  onChoose(from: string, to: string): void;
  onCancel(): void;
}

export function PeriodForm({ initial, onChoose, onCancel }: PeriodFormProps): VNode {
  const choose = (entries: Entries): void => {
    const [from, to] = [entries.text("from") ?? "", entries.text("to") ?? ""];
    if (from > to) throw new FieldError("from", "The first day is after the last.");
    onChoose(from, to);
  };
  return (
    <Form submit="Apply" onSubmit={choose} onCancel={onCancel}>
      <Input label="First day" name="from" type="date" initial={initial.from} required />
      <Input label="Last day" name="to" type="date" initial={initial.to} required />
    </Form>
  );
}
