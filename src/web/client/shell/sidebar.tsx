import { Fragment, type VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { AlertList, Breakdown } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { alertNews } from "../api/live.ts";
import { useApi } from "../api/use-api.ts";
import { valueIn } from "../fields.ts";
import { compact } from "../format.ts";
import { fromMenu, go, usePlace } from "../state/router.ts";
import { keysRequired, useCaller } from "../state/session.ts";
import { useStore } from "../state/store.ts";
import { Picker } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { Link } from "../ui/link.tsx";
import { Account } from "./account.tsx";
import { Brand } from "./brand.tsx";
import { chooseTheme, THEMES, theme } from "./theme.ts";
import type { Section } from "./views.ts";

const TENANTS_MAX = 1_000;

function TenantSwitcher(): VNode {
  const place = usePlace();
  const { data } = useApi<Breakdown>(`${USAGE}/breakdown`, { group_by: "tenant_id", limit: TENANTS_MAX });
  const tenants = (data?.rows ?? []).flatMap((row) => valueIn(row, "tenant_id") ?? []).sort();
  return (
    <Picker
      label="Tenant"
      value={place.tenant.tenant_id ?? ""}
      options={[["", "All tenants"], ...tenants.map((tenant) => [tenant, tenant] as const)]}
      onChange={(tenant_id) => go(place.with({ tenant_id, call: null }))}
    />
  );
}

function PendingAlerts(): VNode | null {
  const { data } = useApi<AlertList>("/costs/alerts", { ...usePlace().tenant, status: "pending", limit: 1 }, alertNews);
  return data?.pagination.total ? (
    <span class="count">
      {compact(data.pagination.total)}
      <span class="unseen"> pending</span>
    </span>
  ) : null;
}

interface SidebarProps {
  sections: readonly Section[];
  current?: Section;
  onSkip(): void;
}

export function Sidebar({ sections, current, onSkip }: SidebarProps): VNode {
  const place = usePlace();
  const caller = useCaller();
  const [open, setOpen] = useState(false);
  useEffect(() => setOpen(false), [place]);
  return (
    <aside class={open ? "sidebar open" : "sidebar"}>
      <button type="button" class="skip" onClick={onSkip}>
        Skip to the page
      </button>
      <div class="sidebar-top">
        <Link to={place.at("overview").unfiltered()}>
          <Brand />
        </Link>
        <button
          type="button"
          class="quiet square"
          aria-label="Menu"
          aria-expanded={open}
          onClick={() => setOpen(!open)}
        >
          <Icon name={open ? "close" : "menu"} />
        </button>
      </div>
      <div class="sidebar-body">
        {caller.seesAll && <TenantSwitcher />}
        <nav aria-label="Pages">
          {sections.map((section) => (
            <Fragment key={section.title}>
              {section.group && <span class="group">{section.group}</span>}
              <Link to={fromMenu(place, section.views[0].name)} current={section === current}>
                <Icon name={section.icon} />
                {section.title}
                {section.views[0].name === "alerts" && <PendingAlerts />}
              </Link>
            </Fragment>
          ))}
        </nav>
        <Picker label="Theme" value={useStore(theme)} options={THEMES} onChange={chooseTheme} />
        {keysRequired && <Account />}
      </div>
    </aside>
  );
}
