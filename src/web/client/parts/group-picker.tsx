import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { FIELDS, isTag, nounOf } from "../fields.ts";
import { go, usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Dialog } from "../ui/dialog.tsx";
import { type Entries, Form, Input, Picker } from "../ui/form.tsx";

const ANY_TAG = "tag";

interface GroupPickerProps {
  by: string;
  /** In place of all of a call's fields. */
  fields?: readonly string[];
  also?: readonly string[];
}

/** Sets the address's `by`. */
export function GroupPicker({ by, fields: offered = FIELDS, also = [] }: GroupPickerProps): VNode {
  const place = usePlace();
  const [naming, setNaming] = useState(false);
  const tenant = useCaller().seesAll ? ["tenant_id"] : [];
  const fields = [...tenant, ...offered, ...also, ...(isTag(by) ? [by] : [])];
  // The order belongs to the table that is left, and the next may not have it.
  const groupBy = (field: string): void => go(place.with({ by: field, sort: null, order: null }));
  const close = (): void => setNaming(false);
  const byTag = (entries: Entries): void => {
    groupBy(`tag.${entries.text("key") ?? ""}`);
    close();
  };
  return (
    <>
      <Picker
        label="Group by"
        value={naming ? ANY_TAG : by}
        options={[...fields.map((field) => [field, `By ${nounOf(field)}`] as const), [ANY_TAG, "By a tag…"]]}
        onChange={(field) => (field === ANY_TAG ? setNaming(true) : groupBy(field))}
      />
      {naming && (
        <Dialog title="Group by a tag" onClose={close}>
          <Form submit="Group" onSubmit={byTag} onCancel={close}>
            <Input
              label="Tag"
              name="key"
              placeholder="team"
              hint="What follows spanledger.tag. on a span."
              required
              wide
            />
          </Form>
        </Dialog>
      )}
    </>
  );
}
