import type { ComponentChildren, VNode } from "preact";
import type { Loaded } from "../api/use-api.ts";
import type { Params, Place } from "../state/place.ts";
import { go, usePlace } from "../state/router.ts";
import { Async, Card } from "../ui/blocks.tsx";
import { type Entries, Form, Input } from "../ui/form.tsx";

/** A question's fields are in the address under this prefix, as `model` alone would be a filter on calls. */
const PREFIX = "ask.";

export const askedAs = (name: string): string => PREFIX + name;

export const asked = (place: Place, names: readonly string[]): Params =>
  Object.fromEntries(names.map((name) => [name, place.get(askedAs(name))]));

export function Ask({ name, initial, ...input }: Parameters<typeof Input>[0]): VNode {
  return <Input {...input} name={askedAs(name)} initial={usePlace().get(askedAs(name)) ?? initial} />;
}

interface QuestionProps<Answer> {
  title: string;
  note: string;
  submit: string;
  names: readonly string[];
  /** Null until something is asked. */
  answer: Loaded<Answer> | null;
  show(answer: Answer): ComponentChildren;
  children: ComponentChildren;
}

/** A form that only changes the address, so that its answer can be shared and the back button works. */
export function Question<Answer>({ title, note, submit, names, answer, show, children }: QuestionProps<Answer>): VNode {
  const place = usePlace();
  const ask = (entries: Entries): void => {
    const next = place.with(entries.pick(names.map(askedAs)));
    if (answer?.error && JSON.stringify(asked(next, names)) === JSON.stringify(asked(place, names))) {
      answer.reload();
      throw new Error(answer.error);
    }
    go(next);
  };
  return (
    <>
      <Card title={title} note={note}>
        <Form
          inline
          resetOn={JSON.stringify(asked(place, names))}
          refusal={answer?.error}
          submit={submit}
          onSubmit={ask}
        >
          {children}
        </Form>
      </Card>
      {answer && !answer.error && <Async of={answer}>{show}</Async>}
    </>
  );
}
