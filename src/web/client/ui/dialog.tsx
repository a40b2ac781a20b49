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

/**
 * The browser's own modal dialog, which keeps the focus inside and gives it back. Escape and the cross close it, but
 * ask first once something has been entered in a form.
 */
export function Dialog({ title, drawer, onClose, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const lastEdited = useRef<HTMLElement | null>(null);
  const [isAsking, setAsking] = useState(false);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input:not([type=search]), select")?.focus();
    // A stray click must not lose a form.
    if (drawer) dialog?.setAttribute("closedby", "any");
    return () => dialog?.close();
  }, []);
  useLayoutEffect(() => {
    (isAsking ? element.current?.querySelector<HTMLElement>("header .notice button") : lastEdited.current)?.focus();
  }, [isAsking]);

  /** Events also rise from a dialog that was opened inside this one. */
  const ownTarget = ({ target }: Event): HTMLElement | undefined =>
    target instanceof HTMLElement && target.closest("dialog") === element.current ? target : undefined;
  const noteEdit = (event: Event): void => {
    const target = ownTarget(event);
    if (target?.closest("form")) lastEdited.current = target;
  };
  const leave = (): void => (lastEdited.current ? setAsking(!isAsking) : onClose());
  // A browser lets `cancel` be refused only once in a row, so the key itself is stopped.
  const stopEscape = (event: KeyboardEvent): void => {
    if (event.key !== "Escape" || event.isComposing || !ownTarget(event)) return;
    event.preventDefault();
    if (!event.repeat) leave();
  };
  const cancel = (event: Event): void => {
    // A file's chooser that is closed with no file sends one too.
    if (event.target !== element.current) return;
    event.preventDefault();
    if (event.cancelable) leave();
    else onClose();
  };
  return (
    <dialog
      ref={element}
      class={drawer ? "drawer" : ""}
      aria-label={title}
      onInput={noteEdit}
      onKeyDown={stopEscape}
      onCancel={cancel}
    >
      <header>
        <h2>{title}</h2>
        <Button class="quiet square" icon="close" label="Close" onClick={leave} />
        {isAsking && (
          <div class="notice warning" role="alert">
            <span>Discard what you entered?</span>
            <div class="actions">
              <Button class="small" onClick={() => setAsking(false)}>
                Keep editing
              </Button>
              <Button class="small danger" onClick={onClose}>
                Discard
              </Button>
            </div>
          </div>
        )}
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
