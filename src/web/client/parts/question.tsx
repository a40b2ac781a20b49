import type { ComponentChildren, VNode } from "preact";
import type { Params, Place } from "../state/place.ts";
import { go, usePlace } from "../state/router.ts";
import { Card } from "../ui/blocks.tsx";
import { Form, Input } from "../ui/form.tsx";

/** A question's fields are in the address under this prefix, as `model` alone would be a filter on calls. */
const PREFIX = "ask.";

export const askedAs = (name: string): string => PREFIX + name;

export const asked = (place: Place, names: readonly string[]): Params =>
  Object.fromEntries(names.map((name) => [name, place.get(askedAs(name))]));

export function Ask({ name, initial, ...input }: Parameters<typeof Input>[0]): VNode {
  return <Input {...input} name={askedAs(name)} initial={usePlace().get(askedAs(name)) ?? initial} />;
}

interface QuestionProps {
  title: string;
  note: string;
  submit: string;
  names: readonly string[];
  children: ComponentChildren;
}

/** A form that only changes the address, so that its answer can be shared and the back button works. */
export function Question({ title, note, submit, names, children }: QuestionProps): VNode {
  const place = usePlace();
  return (
    <Card title={title} note={note}>
      <Form
        inline
        resetOn={JSON.stringify(asked(place, names))}
        submit={submit}
        onSubmit={(entries) => go(place.with(entries.pick(names.map(askedAs))))}
      >
        {children}
      </Form>
    </Card>
  );
}
