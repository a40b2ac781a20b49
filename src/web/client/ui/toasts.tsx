import type { VNode } from "preact";
import { Store, useStore } from "../state/store.ts";
import { Icon } from "./icon.tsx";

const SHOWN_MS = 8_000;

const shown = new Store<{ text: string; failed: boolean } | null>(null);

/** A failure stays until it is dismissed. */
export function toast(text: string, failed = false): void {
  const message = { text, failed };
  shown.set(message);
  if (!failed) setTimeout(() => shown.value === message && shown.set(null), SHOWN_MS);
}

export function Toasts(): VNode {
  const message = useStore(shown);
  return (
    <div role="status" class="toasts">
      {message && (
        <div class={`toast ${message.failed ? "failed" : ""}`}>
          <Icon name={message.failed ? "warning" : "check"} />
          <span>{message.text}</span>
          <button type="button" class="quiet square" aria-label="Dismiss" onClick={() => shown.set(null)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
