import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Breakdown } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { choicesOf, wordsFor } from "../choices.ts";
import { FIELDS, labelOf, nounOf, valueIn } from "../fields.ts";
import { go, usePlace } from "../state/router.ts";
import { Opener } from "../ui/dialog.tsx";
import { type Entries, Form, Input, type Options, Select } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { Link } from "../ui/link.tsx";
import { FieldError } from "../ui/problems.ts";

const SUGGESTIONS_MAX = 100;
/** Nearly every call has its own value of these, so a list of them would be slow and of no help. */
const UNSUGGESTED = ["tag", "trace_id", "response_id", "request_id", "task_id", "session_id"];
const CONDITIONS: Options = [
  ["is", "is"],
  ["is_null", "is missing"],
  ["not_null", "is present"],
];

function FilterForm({ close }: { close(): void }): VNode {
  const place = usePlace();
  const [field, setField] = useState("project_id");
  const [condition, setCondition] = useState("is");
  const choices = choicesOf(field);
  const known = useApi<Breakdown>(UNSUGGESTED.includes(field) || choices.length > 0 ? null : `${USAGE}/breakdown`, {
    ...place.query,
    [field]: null,
    group_by: field,
    limit: SUGGESTIONS_MAX,
  });
  const add = (entries: Entries): void => {
    const name = field === "tag" ? `tag.${entries.text("key")}` : field;
    if (name === "trace_id" && condition === "is" && !/^[\da-f]{32}$/i.test(entries.text("value") ?? "")) {
      throw new FieldError("value", "A trace's id has 32 digits and letters from a to f.");
    }
    go(condition === "is" ? place.adding(name, entries.text("value") ?? "") : place.adding(condition, name));
    close();
  };
  const suggestions = (known.data?.rows ?? []).flatMap((row) => valueIn(row, field) ?? []);
  return (
    <Form submit="Add filter" onSubmit={add} onCancel={close}>
      <Select
        label="Field"
        name="field"
        options={[...FIELDS.map((name) => [name, labelOf(name)] as const), ["tag", "A tag"]]}
        onChange={setField}
      />
      <Select label="Condition" name="condition" options={CONDITIONS} onChange={setCondition} />
      {field === "tag" && <Input label="Tag" name="key" placeholder="team" required wide />}
      {condition === "is" && choices.length > 0 && (
        <Select key={field} label="Value" name="value" options={choices} wide />
      )}
      {condition === "is" && choices.length === 0 && (
        <Input
          label="Value"
          name="value"
          hint="It must match exactly. Several values of one field mean any of them."
          suggestions={suggestions}
          required
          wide
        />
      )}
    </Form>
  );
}

export const AddFilter = (): VNode => (
  <Opener text="Add filter" title="Add a filter" icon="plus">
    {(close) => <FilterForm close={close} />}
  </Opener>
);

function chipText(name: string, value: string): [string, string] {
  if (name === "is_null") return ["No", nounOf(value)];
  return name === "not_null" ? ["Has", nounOf(value)] : [labelOf(name), wordsFor(name, value)];
}

export function FilterBar(): VNode | null {
  const place = usePlace();
  const filters = Object.entries(place.filters).flatMap(([name, values]) => values.map((value) => ({ name, value })));
  if (filters.length === 0) return null;
  return (
    <section class="filters" aria-label="Filters">
      {filters.map(({ name, value }) => {
        const [label, text] = chipText(name, value);
        return (
          <span class="chip" key={`${name}=${value}`}>
            <span class="muted">{label}</span> <span class="clipped">{text}</span>
            <Link to={place.removing(name, value)} label={`Remove filter: ${label} ${text}`}>
              <Icon name="close" />
            </Link>
          </span>
        );
      })}
      {filters.length > 1 && <Link to={place.unfiltered()}>Clear all</Link>}
    </section>
  );
}
