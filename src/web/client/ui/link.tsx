import type { ComponentChildren, VNode } from "preact";
import type { Place } from "../state/place.ts";
import { go } from "../state/router.ts";

interface LinkProps {
  to: Place;
  class?: string;
  label?: string;
  current?: boolean;
  children: ComponentChildren;
}

export function Link({ to, label, current, children, ...rest }: LinkProps): VNode {
  const follow = (event: MouseEvent): void => {
    // These ask for another tab or window, which is the browser's to open.
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(to);
  };
  return (
    <a href={to.href} onClick={follow} aria-label={label} aria-current={current ? "page" : undefined} {...rest}>
      {children}
    </a>
  );
}

interface TabsProps {
  label: string;
  tabs: readonly { label: string; to: Place; current: boolean }[];
}

export const Tabs = ({ label, tabs }: TabsProps): VNode => (
  <nav class="tabs" aria-label={label}>
    {tabs.map((tab) => (
      <Link key={tab.label} to={tab.to} current={tab.current}>
        {tab.label}
      </Link>
    ))}
  </nav>
);
