import type { ComponentChildren, VNode } from "preact";
import { useContext, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../api/http.ts";
import { NUMBER_KINDS, type NumberKind, type NumberTerms, readNumber, showNumber } from "../numbers.ts";
import { Notice } from "./blocks.tsx";
import { isRepeatedClick } from "./clicks.ts";
import { type Entries, type Field, FormContext, readForm } from "./entries.ts";
import { FieldError, type Problems, problemsIn } from "./problems.ts";

export type { Entries };

export type Options = readonly (readonly [value: string, label: string])[];

interface FormProps {
  submit: string;
  onSubmit(entries: Entries): unknown;
  onCancel?(): void;
  /** The text of the button for `onCancel`. */
  cancel?: string;
  danger?: boolean;
  /** On one line, above its answer. */
  inline?: boolean;
  /** When this changes, the fields go back to their initial values. */
  resetOn?: string;
  /** A refusal that came some other way than from `onSubmit`, such as that of a question in the address. */
  refusal?: string;
  /** Stands above the buttons, where it is always in sight. */
  notice?: ComponentChildren;
  onEdit?(): void;
  children?: ComponentChildren;
}

const NO_PROBLEMS: Problems = new Map();

/** Opens what hides the fields that are wrong, and goes to the first. */
function revealProblems(form: HTMLFormElement | null, problems: Problems): void {
  const controls = [...(form?.querySelectorAll<HTMLInputElement>("input, select") ?? [])];
  const wrong = controls.filter(({ name }) => problems.has(name));
  for (const field of wrong) field.closest("details")?.setAttribute("open", "");
  wrong[0]?.focus();
  if (form?.closest("dialog")) wrong[0]?.scrollIntoView({ block: "center" });
}

/** What is wrong, by the form's own reading or the server's, is shown beside the fields, which keep their values. */
export function Form(props: FormProps): VNode {
  const { submit, onSubmit, onCancel, cancel, danger, inline, resetOn, refusal, notice, onEdit, children } = props;
  const element = useRef<HTMLFormElement>(null);
  const fields = useRef(new Map<string, Field>()).current;
  const isSending = useRef(false);
  const [busy, setBusy] = useState(false);
  const [found, setFound] = useState(NO_PROBLEMS);
  const [edited, setEdited] = useState<readonly string[]>([]);
  const report = (problems: Problems): void => {
    setFound(problems);
    setEdited([]);
  };
  useLayoutEffect(() => {
    if (resetOn !== undefined) element.current?.reset();
  }, [resetOn]);
  useLayoutEffect(() => report(refusal ? problemsIn(refusal, [...fields.values()]) : NO_PROBLEMS), [refusal, resetOn]);
  useLayoutEffect(() => revealProblems(element.current, found), [found]);

  const send = async (form: HTMLFormElement): Promise<void> => {
    const { entries, problems } = readForm(form, [...fields.values()]);
    report(problems);
    if (problems.size > 0) return;
    isSending.current = true;
    setBusy(true);
    try {
      await onSubmit(entries);
    } catch (error) {
      const isPlaced = error instanceof FieldError && fields.has(error.field);
      report(isPlaced ? new Map([[error.field, error.message]]) : problemsIn(messageOf(error), [...fields.values()]));
    }
    isSending.current = false;
    setBusy(false);
  };
  const edit = ({ target }: Event): void => {
    if ((target instanceof HTMLInputElement || target instanceof HTMLSelectElement) && found.has(target.name))
      setEdited([...edited, target.name]);
    onEdit?.();
  };
  const problems = new Map([...found].filter(([name]) => !edited.includes(name)));
  // The second click of a double click must not act on a form that has taken this one's place, such as a preview.
  return (
    <form
      ref={element}
      class={inline ? "form inline" : "form"}
      noValidate
      onInput={edit}
      onSubmit={(event) => {
        event.preventDefault();
        if (!isSending.current) void send(event.currentTarget);
      }}
    >
      <FormContext.Provider value={{ fields, problems }}>
        <div class="fields">{children}</div>
      </FormContext.Provider>
      <footer>
        {notice}
        {problems.has("") && <Notice tone="critical">{problems.get("")}</Notice>}
        {onCancel && (
          <button type="button" onClick={(event) => isRepeatedClick(event) || onCancel()}>
            {cancel ?? "Cancel"}
          </button>
        )}
        <button
          type="submit"
          class={danger ? "danger" : "primary"}
          aria-disabled={busy}
          onClick={(event) => isRepeatedClick(event) && event.preventDefault()}
        >
          {submit}
        </button>
      </footer>
    </form>
  );
}

interface FieldProps {
  label: string;
  name: string;
  initial?: string | number | null;
  hint?: string;
  wide?: boolean;
}

interface InputProps extends FieldProps {
  type?: "text" | "password" | "date" | "file" | NumberKind;
  /** The currency of a number. That of `money` is US dollars unless it is given. */
  currency?: string;
  /** The number may be negative. */
  signed?: boolean;
  required?: boolean;
  placeholder?: string;
  suggestions?: readonly string[];
  onInput?(text: string): void;
}

/** Makes a field known to its form, and gives the attributes that tie its control to what is said about it. */
function useField({ name, label, hint }: FieldProps, readNumber?: Field["readNumber"]) {
  const id = useId();
  const { fields, problems } = useContext(FormContext);
  useLayoutEffect(() => {
    fields.set(name, { name, label, readNumber });
    return () => void fields.delete(name);
  });
  const problem = problems.get(name);
  const notes = [problem && `${id}-problem`, hint && `${id}-hint`].filter(Boolean).join(" ");
  return {
    problem,
    control: { id, name, "aria-invalid": problem ? true : undefined, "aria-describedby": notes || undefined },
  };
}

interface LabelledProps extends FieldProps {
  id: string;
  problem?: string;
  children: ComponentChildren;
}

const Labelled = ({ id, label, hint, wide, problem, children }: LabelledProps): VNode => (
  <div class={wide ? "field wide" : "field"}>
    <label for={id}>{label}</label>
    {children}
    {problem && (
      <small id={`${id}-problem`} class="problem" role="alert">
        {problem}
      </small>
    )}
    {hint && <small id={`${id}-hint`}>{hint}</small>}
  </div>
);

/** How a number was understood, unless it is plain digits. What cannot be read is said on saving, not at each key. */
function readingOf(text: string, terms: NumberTerms): string {
  try {
    return /^\d*$/.test(text) ? "" : `Read as ${showNumber(readNumber(text, terms), terms)}`;
  } catch {
    return "";
  }
}

export function Input(props: InputProps): VNode {
  const { type = "text", signed, required, placeholder, suggestions } = props;
  const initial = String(props.initial ?? "");
  const [typed, setTyped] = useState("");
  const kind = NUMBER_KINDS.find((one) => one === type);
  const terms = kind && { kind, signed, currency: props.currency ?? (kind === "money" ? "USD" : undefined) };
  // A stored 1.125 that was left alone is not in doubt.
  const isStored = (text: string): boolean => text === initial && /^\d+\.\d+$/.test(text) && kind !== "number";
  const { problem, control } = useField(
    props,
    terms && ((text, besideComma) => (isStored(text) ? text : readNumber(text, { ...terms, besideComma }))),
  );
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    const form = input.current?.form;
    const forget = (): void => setTyped("");
    form?.addEventListener("reset", forget);
    return () => form?.removeEventListener("reset", forget);
  }, []);
  const follow = (text: string): void => {
    if (terms) setTyped(text);
    props.onInput?.(text);
  };
  return (
    <Labelled {...props} id={control.id} problem={problem}>
      <input
        {...{ ...control, required, placeholder }}
        ref={input}
        // Preact's types want each kind of input written apart.
        type={(kind ? "text" : type) as "text"}
        defaultValue={type === "file" ? undefined : initial}
        // A phone's pad for decimals has no minus.
        inputMode={kind && !signed ? "decimal" : undefined}
        list={suggestions && `${control.id}-list`}
        onInput={(event) => follow(event.currentTarget.value.trim())}
        autocomplete="off"
        spellcheck={false}
      />
      {terms && (
        <small class="reading" aria-live="polite">
          {problem ? "" : readingOf(typed, terms)}
        </small>
      )}
      {suggestions && (
        <datalist id={`${control.id}-list`}>
          {suggestions.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      )}
    </Labelled>
  );
}

const optionsOf = (options: Options): VNode[] =>
  options.map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));

export function Select(props: FieldProps & { options: Options; onChange?(value: string): void }): VNode {
  const { problem, control } = useField(props);
  const [value, setValue] = useState(String(props.initial ?? props.options[0]?.[0]));
  const choose = (chosen: string): void => {
    setValue(chosen);
    props.onChange?.(chosen);
  };
  return (
    <Labelled {...props} id={control.id} problem={problem}>
      <select {...control} value={value} onInput={(event) => choose(event.currentTarget.value)}>
        {optionsOf(props.options)}
      </select>
    </Labelled>
  );
}

export const Check = ({ label, name, hint, initial }: Omit<FieldProps, "initial"> & { initial?: boolean }): VNode => (
  <label class="check wide">
    <input type="checkbox" name={name} defaultChecked={initial} />
    <span>
      {label}
      {hint && <small>{hint}</small>}
    </span>
  </label>
);

export const More = ({
  title,
  open,
  children,
}: {
  title: string;
  open?: boolean;
  children: ComponentChildren;
}): VNode => (
  <details class="wide" open={open}>
    <summary>{title}</summary>
    <div class="fields">{children}</div>
  </details>
);

interface PickerProps {
  label: string;
  value: string;
  options: Options;
  onChange(value: string): void;
}

/** A choice outside a form, which takes effect at once. */
export const Picker = ({ label, value, options, onChange }: PickerProps): VNode => (
  <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
    {optionsOf(options.some(([known]) => known === value) ? options : [[value, value], ...options])}
  </select>
);
