import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { SCOPE_FIELDS } from "../../../../model/scope-fields.ts";
import type { Manager, ScopedRule } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { describeScope, FIELDS, isTag, labelOf, nounOf } from "../../fields.ts";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Badge } from "../../ui/blocks.tsx";
import { Delete, Opener } from "../../ui/dialog.tsx";
import { readField } from "../../ui/entries.ts";
import { Check, type Entries, Form, Input, More } from "../../ui/form.tsx";
import { toast } from "../../ui/toasts.tsx";
import { EachField, eachIn } from "./each-field.tsx";
import { Effects, useReview } from "./effects.tsx";

const MAIN_FIELDS = ["project_id", "user_id"];
/** What else a budget can be about, in the order of the menus. */
const OTHER_FIELDS = FIELDS.filter(
  (field) => SCOPE_FIELDS.some((one) => one === field) && !MAIN_FIELDS.includes(field),
);

/** What tells a budget's editor from a limit's. */
export interface RuleKind<Rule> {
  readonly noun: string;
  readonly path: string;
  fields(rule?: Rule): ComponentChildren;
  read(entries: Entries): object;
}

export const coverage = ({ scope, each }: Pick<ScopedRule, "scope" | "each">): string =>
  [describeScope(scope), each && `Each ${nounOf(each)}`].filter(Boolean).join(" · ") || "Every call";

/** A tenant cannot change what the platform has set for it. */
export function useAuthority(): (manager: Manager) => boolean {
  const { isAdmin, isPlatform } = useCaller();
  return (manager) => isPlatform || (isAdmin && manager === "tenant");
}

const tagsText = (rule?: ScopedRule): string =>
  Object.entries(rule?.scope ?? {})
    .flatMap(([field, value]) => (isTag(field) ? [`${field.slice(4)}=${value}`] : []))
    .join(", ");

function tagsIn(text: string | null): Record<string, string> {
  const pairs = (text?.split(",") ?? []).map((pair) => {
    const [, key, value] = /^\s*([^=]*[^=\s])\s*=\s*(.*\S)\s*$/.exec(pair) ?? [];
    if (!key || !value) throw new Error("Write tags as key=value, with commas between them.");
    return [key, value];
  });
  return Object.fromEntries(pairs);
}

interface EditorProps<Rule> {
  kind: RuleKind<Rule>;
  rule?: Rule;
}

function Editor<Rule extends ScopedRule>({ kind, rule: latest, close }: EditorProps<Rule> & { close(): void }): VNode {
  // The list behind the dialog is read again as spend comes in. A save must name the version that the fields began with.
  const [rule] = useState(latest);
  const { tenant_id } = usePlace().tenant;
  const scope = rule?.scope ?? (tenant_id ? { tenant_id } : {});
  const others = useCaller().isPlatform ? ["tenant_id", ...OTHER_FIELDS] : OTHER_FIELDS;
  const input = (field: string): VNode => (
    <Input key={field} label={labelOf(field)} name={field} initial={scope[field]} placeholder="Any" />
  );
  const review = useReview(({ message }) => rule?.effects.some((known) => known.message === message) ?? false);
  const save = async (entries: Entries): Promise<void> => {
    const tags = entries.text("tags");
    const body = {
      ...entries.pick(["name", ...MAIN_FIELDS, ...others]),
      each: eachIn(entries),
      // Untouched tags are left alone, as one that was set through the API may hold a comma.
      ...((tags ?? "") !== tagsText(rule) && { tags: readField(entries, "tags", tagsIn) }),
      is_active: entries.checked("is_active"),
      ...kind.read(entries),
    };
    if (!(await review.passes(kind.path, { ...body, id: rule?.id }))) return;
    await (rule
      ? change("PUT", `${kind.path}/${rule.id}`, { ...body, version: rule.version })
      : change("POST", kind.path, body));
    toast(`The ${kind.noun} is saved.`);
    close();
  };
  return (
    <Form
      submit={review.submit(`Save ${kind.noun}`)}
      onSubmit={save}
      onCancel={close}
      onEdit={review.clear}
      notice={<Effects of={review.shown} isNews />}
    >
      <Input label="Name" name="name" initial={rule?.name} required wide />
      <EachField initial={rule?.each ?? null} fields={["user_id", "project_id", ...others]} />
      {MAIN_FIELDS.map(input)}
      {kind.fields(rule)}
      <More title="More scope" open={Boolean(tagsText(rule) || others.some((field) => scope[field]))}>
        {others.map(input)}
        <Input label="Tags" name="tags" initial={tagsText(rule)} placeholder="team=search, plan=free" wide />
      </More>
      <Check label="Active" name="is_active" initial={rule?.is_active ?? true} />
    </Form>
  );
}

export function NewRule<Rule extends ScopedRule>({ kind }: EditorProps<Rule>): VNode | null {
  return useCaller().isAdmin ? (
    <Opener text={`New ${kind.noun}`} title={`New ${kind.noun}`} icon="plus" class="primary">
      {(close) => <Editor kind={kind} close={close} />}
    </Opener>
  ) : null;
}

export function RuleActions<Rule extends ScopedRule>({ kind, rule }: Required<EditorProps<Rule>>): VNode | null {
  const mayChange = useAuthority();
  const { isAdmin } = useCaller();
  if (!isAdmin) return null;
  if (rule.managed_by === "config") return <Badge>Set in the configuration</Badge>;
  if (!mayChange(rule.managed_by)) return <Badge>Set by the platform</Badge>;
  return (
    <>
      <Opener text="Edit" label={`Edit ${rule.name}`} title={`Edit ${kind.noun}`} class="quiet small">
        {(close) => <Editor kind={kind} rule={rule} close={close} />}
      </Opener>
      <Delete what={rule.name} onDelete={() => change("DELETE", `${kind.path}/${rule.id}`)}>
        The {kind.noun} stops applying at once. Its calls stay in the ledger.
        {rule.effects.some(({ code }) => code === "replaces" || code === "lifts_cap") &&
          " What it replaces applies again."}
      </Delete>
    </>
  );
}
