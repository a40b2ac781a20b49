import type { ComponentChildren, VNode } from "preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { messageOf } from "../api/http.ts";
import { followLedger } from "../api/live.ts";
import { CallDrawer } from "../pages/calls/call-drawer.tsx";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Empty, Notice } from "../ui/blocks.tsx";
import { Tabs } from "../ui/link.tsx";
import { OneTenantNotice } from "./account.tsx";
import { CopyLink } from "./copy-link.tsx";
import { Extent, PeriodPicker, ZonePicker } from "./period.tsx";
import { AddFilter, FilterBar } from "./selection.tsx";
import { Sidebar } from "./sidebar.tsx";
import { Spellings } from "./spellings.tsx";
import { CUSTOMER_SECTIONS, SECTIONS } from "./views.ts";

/** Keeps the menu working when one page cannot be drawn. */
function Contained({ children }: { children: ComponentChildren }): ComponentChildren {
  const [error] = useErrorBoundary((cause) => console.error(cause));
  return error ? <Notice tone="critical">This page could not be shown: {messageOf(error)}</Notice> : children;
}

export function Frame(): VNode {
  const place = usePlace();
  const { seesAll, isCustomer } = useCaller();
  const sections = isCustomer ? CUSTOMER_SECTIONS : SECTIONS.filter(({ platformOnly }) => seesAll || !platformOnly);
  const section = sections.find(({ views }) => views.some(({ name }) => name === place.view));
  const view = section?.views.find(({ name }) => name === place.view);
  const title = section?.title ?? "Not found";
  const isFiltered = view?.selects !== undefined && !isCustomer;
  const heading = useRef<HTMLHeadingElement>(null);
  const last = useRef(place);
  const callId = isCustomer ? undefined : place.get("call");

  useEffect(() => (isCustomer ? undefined : followLedger(place.tenant.tenant_id)), [place.tenant.tenant_id]);
  useEffect(() => {
    document.title = `${view?.tab ?? title} · Spanledger`;
  }, [view]);
  useEffect(() => {
    // On another page, or when the link that was followed is gone, reading and tabbing go on from the heading.
    const lost = document.activeElement === document.body && !callId;
    if (place !== last.current && (lost || place.view !== last.current.view)) {
      heading.current?.focus({ preventScroll: true });
    }
    last.current = place;
  }, [place]);

  return (
    <div class="frame">
      <Sidebar sections={sections} current={section} onSkip={() => heading.current?.focus()} />
      <main>
        <header class="page-head">
          <div>
            <h1 ref={heading} tabIndex={-1}>
              {title}
            </h1>
            <Extent hasPeriod={view?.selects === "calls"} hasTenant={!section?.platformOnly} />
          </div>
          <div class="actions">
            {isFiltered && <AddFilter />}
            {view?.selects === "calls" && <PeriodPicker />}
            {!view?.ownZone && <ZonePicker />}
            <CopyLink hasPeriod={view?.selects === "calls"} />
          </div>
        </header>
        {section && section.views.length > 1 && (
          <Tabs
            label={`${title} pages`}
            tabs={section.views.map(({ name, tab = name }) => ({
              label: tab,
              to: place.at(name),
              current: name === place.view,
            }))}
          />
        )}
        <OneTenantNotice />
        {isFiltered && <FilterBar />}
        <Contained key={place.view}>
          <Spellings>
            {view ? <view.Page /> : <Empty title="There is no such page">Or your role cannot open it.</Empty>}
          </Spellings>
          {callId && <CallDrawer key={callId} id={callId} />}
        </Contained>
      </main>
    </div>
  );
}
