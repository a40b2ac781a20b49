import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { usePlace, withImplied } from "../state/router.ts";
import { Button } from "../ui/buttons.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { toast } from "../ui/toasts.tsx";

/** Copies the page's address with every date written out, so that it shows the same days whenever it is opened. */
export function CopyLink({ hasPeriod }: { hasPeriod: boolean }): VNode {
  const place = usePlace();
  const [uncopied, setUncopied] = useState<string>();
  const copy = async (): Promise<void> => {
    const link = new URL(withImplied(hasPeriod ? place.pinned() : place).href, location.href).href;
    try {
      await navigator.clipboard.writeText(link);
      toast("The link is copied.");
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      setUncopied(link);
    }
  };
  return (
    <>
      <Button
        class="square copy-link"
        icon="link"
        label="Copy link"
        title="Copy a link to these dates"
        onClick={copy}
      />
      {uncopied && (
        <Dialog title="Copy this link" onClose={() => setUncopied(undefined)}>
          <pre class="to-copy">{uncopied}</pre>
        </Dialog>
      )}
    </>
  );
}
