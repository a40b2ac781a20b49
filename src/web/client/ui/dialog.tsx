import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Button } from "./buttons.tsx";
import { Form } from "./form.tsx";
import type { IconName } from "./icon.tsx";

interface DialogProps {
  title: string;
  /** At the side of the page, for reading. */
  drawer?: boolean;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own modal dialog, which keeps the focus inside, closes on Escape and gives the focus back. */
export function Dialog({ title, drawer, onClose, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input, select")?.focus();
    // A stray click must not lose a form.
    if (drawer) dialog?.setAttribute("closedby", "any");
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} class={drawer ? "drawer" : ""} aria-label={title} onCancel={onClose}>
      <header>
        <h2>{title}</h2>
        <Button class="quiet square" icon="close" label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>
  );
}

interface OpenerProps {
  text: string;
  title: string;
  class?: string;
  icon?: IconName;
  label?: string;
  drawer?: boolean;
  children(close: () => void): ComponentChildren;
}

/** A button and the dialog that it opens. */
export function Opener({ text, title, drawer, children, ...button }: OpenerProps): VNode {
  const [open, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <Button onClick={() => setOpen(true)} {...button}>
        {text}
      </Button>
      {open && (
        <Dialog title={title} drawer={drawer} onClose={close}>
          {children(close)}
        </Dialog>
      )}
    </>
  );
}

interface DeleteProps {
  what: string;
  onDelete(): Promise<unknown>;
  children: ComponentChildren;
}

export const Delete = ({ what, onDelete, children }: DeleteProps): VNode => (
  <Opener text="Delete" class="quiet small" label={`Delete ${what}`} title={`Delete ${what}?`}>
    {(close) => (
      <Form submit="Delete" danger onCancel={close} onSubmit={() => onDelete().then(close)}>
        <p class="wide">{children}</p>
      </Form>
    )}
  </Opener>
);
