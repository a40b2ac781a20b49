import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { address, download, messageOf } from "../api/http.ts";
import { longDay, plural } from "../format.ts";
import type { Params } from "../state/place.ts";
import { isRepeatedClick } from "./clicks.ts";
import { Icon, type IconName } from "./icon.tsx";
import { toast } from "./toasts.tsx";

interface ButtonProps {
  onClick(): unknown;
  class?: string;
  icon?: IconName;
  /** The full name, where the text alone would not say which row it acts on. */
  label?: string;
  title?: string;
  children?: ComponentChildren;
}

/** If the click starts a request, the button is busy until it ends, and a failure is shown. */
export function Button({ onClick, icon, label, children, ...rest }: ButtonProps): VNode {
  const [busy, setBusy] = useState(false);
  const click = async (event: MouseEvent): Promise<void> => {
    if (busy || isRepeatedClick(event)) return;
    setBusy(true);
    try {
      await onClick();
    } catch (error) {
      toast(messageOf(error), true);
    }
    setBusy(false);
  };
  // Not `disabled`, which would throw the keyboard's focus away.
  return (
    <button type="button" aria-label={label} aria-disabled={busy} onClick={click} {...rest}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

interface DownloadProps {
  path: string;
  query: Params;
  name: string;
  children?: ComponentChildren;
}

export function Download({ path, query, name, children = "Export CSV" }: DownloadProps): VNode {
  const save = async (): Promise<void> => {
    const headers = await download(address(path, query), `spanledger-${name}.csv`);
    const unpriced = Number(headers.get("spanledger-left-out-calls"));
    const archived = headers.get("spanledger-archived-before");
    if (unpriced > 0) toast(`The file leaves out ${plural(unpriced, "call")} with no price.`);
    else if (archived) toast(`The file leaves out archived calls, from before ${longDay(archived)}.`);
  };
  return (
    <Button icon="download" onClick={save}>
      {children}
    </Button>
  );
}
