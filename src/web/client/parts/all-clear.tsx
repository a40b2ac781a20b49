import type { ComponentChildren, VNode } from "preact";
import { usePlace } from "../state/router.ts";
import { Empty } from "../ui/blocks.tsx";
import { Link } from "../ui/link.tsx";

/** Says that nothing is wrong. Under filters that is known only of some calls, so it says that and has no tick. */
export function AllClear({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  const place = usePlace();
  return Object.keys(place.filters).length === 0 ? (
    <Empty title={title} good>
      {children}
    </Empty>
  ) : (
    <Empty title="Nothing found among the filtered calls">
      Other calls were not looked at.{" "}
      <Link class="underlined" to={place.unfiltered()}>
        Look at all calls
      </Link>
    </Empty>
  );
}
