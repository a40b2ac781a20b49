import type { VNode } from "preact";
import { messageOf } from "../api/http.ts";
import { Store, useStore } from "../state/store.ts";
import { isRepeatedClick } from "./clicks.ts";
import { Icon } from "./icon.tsx";

const SHOWN_MS = 8_000;
const UNDO_SHOWN_MS = 20_000;

interface Message {
  readonly text: string;
  readonly failed?: boolean;
  undo?(): Promise<unknown>;
}

const shown = new Store<Message | null>(null);

function show(message: Message, forMs?: number): void {
  shown.set(message);
  if (forMs) setTimeout(() => shown.value === message && shown.set(null), forMs);
}

/** A failure stays until it is dismissed. */
export const toast = (text: string, failed = false): void => show({ text, failed }, failed ? undefined : SHOWN_MS);

/** Says what was done, with a button that takes it back. */
export const toastWithUndo = (text: string, undo: () => Promise<unknown>): void => show({ text, undo }, UNDO_SHOWN_MS);

function takeBack({ undo }: Message): void {
  shown.set(null);
  undo?.().catch((error: unknown) => toast(messageOf(error), true));
}

export function Toasts(): VNode {
  const message = useStore(shown);
  return (
    <div role="status" class="toasts">
      {message && (
        <div class={`toast ${message.failed ? "failed" : ""}`}>
          <Icon name={message.failed ? "warning" : "check"} />
          <span>{message.text}</span>
          {message.undo && (
            <button type="button" class="small" onClick={(event) => isRepeatedClick(event) || takeBack(message)}>
              Undo
            </button>
          )}
          <button
            type="button"
            class="quiet square"
            aria-label="Dismiss"
            onClick={(event) => isRepeatedClick(event) || shown.set(null)}
          >
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
