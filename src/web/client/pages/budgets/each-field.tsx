import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isTag, labelOf, nounOf } from "../../fields.ts";
import { type Entries, Input, Select } from "../../ui/form.tsx";
import { FieldError } from "../../ui/problems.ts";

const A_TAG = "tag";

/** Chooses whether a budget or limit is shared, or holds apart for each value of one of `fields`. */
export function EachField({ initial, fields }: { initial: string | null; fields: readonly string[] }): VNode {
  const tag = initial !== null && isTag(initial) ? initial.slice(4) : null;
  const [each, setEach] = useState(tag === null ? (initial ?? "") : A_TAG);
  // A tenant is offered no "each tenant", but the platform may have saved one.
  const offered = [...new Set([...fields, ...(initial !== null && tag === null ? [initial] : [])])];
  const whole = each === A_TAG ? "value of the tag" : nounOf(each);
  return (
    <>
      <Select
        label="Applies to"
        name="each"
        initial={each}
        onChange={setEach}
        options={[
          ["", "All its calls together"],
          ...offered.map((field) => [field, `Each ${nounOf(field)}`] as const),
          [A_TAG, "Each value of a tag"],
        ]}
        hint={each ? `Every ${whole} gets the whole limit, also one that is new.` : undefined}
        wide={each !== A_TAG}
      />
      {each === A_TAG && <Input label="Tag" name="each_tag" initial={tag} placeholder="team" required />}
    </>
  );
}

export function eachIn(entries: Entries): string | null {
  const each = entries.text("each");
  if (each === A_TAG) return `tag.${entries.text("each_tag")?.replace(/^(?:spanledger\.)?tag\./, "")}`;
  if (each !== null && entries.text(each) !== null) {
    throw new FieldError(each, `Leave “${labelOf(each)}” empty, as this applies to each ${nounOf(each)}.`);
  }
  return each;
}
