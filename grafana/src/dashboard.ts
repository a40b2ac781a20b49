import {
  type Dashboard,
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  VariableRefresh,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { ledgerAlerts, prometheusAlerts } from "./annotations.ts";
import { hasOwnerTotals, ownerTotals } from "./owner-totals.ts";
import type { PanelBuilder } from "./panels.ts";
import {
  ALL,
  COLUMNS,
  calls,
  type Filter,
  IN_TOTALS,
  named,
  POSTGRES,
  PROMETHEUS,
  selector,
  totals,
} from "./queries.ts";

interface Page {
  readonly uid: string;
  readonly title: string;
  readonly description: string;
  readonly from: string;
  readonly filters: readonly Filter[];
  /** A condition on calls, for a dashboard about only some of them. Its variables offer the values of those. */
  readonly only?: string;
  readonly panels: readonly PanelBuilder[];
}

const OPTIONS_MAX = 500;

const ENVIRONMENT_NOTE = "Panels from Prometheus follow it only if metrics.labels has environment.";

/** The variables of the page that narrow what this one offers. */
function widerThan(filter: Filter, { filters }: Page): Filter[] {
  const depth = filter === "tenant" ? 0 : filter === "project" ? 1 : 2;
  return IN_TOTALS.slice(0, depth).filter((each) => filters.includes(each));
}

/** The dearest values within the chosen tenant and project. */
function optionsInPostgres(filter: Filter, page: Page): string {
  const wider = widerThan(filter, page);
  const others = hasOwnerTotals(filter) ? ownerTotals(filter, wider) : calls(wider);
  const all = IN_TOTALS.includes(filter) ? totals(wider) : others;
  const rows = page.only ? `${calls(wider)} and ${page.only}` : all;
  const query = `select ${named(COLUMNS[filter])} from ${rows}
    group by 1 order by sum(cost_total_usd) desc nulls last limit ${OPTIONS_MAX}`;
  return query.replace(/\s+/g, " ");
}

const optionsInPrometheus = (filter: Filter, page: Page): string =>
  `label_values(spanledger:calls:added_total{${selector(widerThan(filter, page))}}, ${filter})`;

/** A value that it does not offer can be typed. */
function filterVariable(filter: Filter, page: Page, hasPostgres: boolean): QueryVariableBuilder {
  const variable = new QueryVariableBuilder(filter)
    .label(filter.charAt(0).toUpperCase() + filter.slice(1).replace("_", " "))
    .datasource(hasPostgres ? POSTGRES : PROMETHEUS)
    .query((hasPostgres ? optionsInPostgres : optionsInPrometheus)(filter, page))
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .multi(true)
    .includeAll(true)
    .allValue(ALL)
    .allowCustomValue(true)
    .current({ text: "All", value: "$__all" });
  return filter === "environment" ? variable.description(ENVIRONMENT_NOTE) : variable;
}

const sourceVariable = (name: string, label: string, type = ""): DatasourceVariableBuilder =>
  new DatasourceVariableBuilder(name)
    .label(label)
    .type(type)
    .current({ text: `Spanledger ${label}`, value: `spanledger-${name}` });

const jobVariable = (): QueryVariableBuilder =>
  new QueryVariableBuilder("job")
    .label("Prometheus job")
    .datasource(PROMETHEUS)
    .query("label_values(spanledger_database_up, job)")
    .refresh(VariableRefresh.OnDashboardLoad);

export function dashboard(page: Page): Dashboard {
  const builder = new DashboardBuilder(`Spanledger: ${page.title}`)
    .uid(`spanledger-${page.uid}`)
    .description(page.description)
    .tags(["spanledger"])
    .timezone("utc")
    .time({ from: page.from, to: "now" })
    .tooltip(DashboardCursorSync.Crosshair)
    .link(
      new DashboardLinkBuilder("Spanledger")
        .type(DashboardLinkType.Dashboards)
        .tags(["spanledger"])
        .keepTime(true)
        .includeVars(true),
    );
  const uses = (type?: string): boolean => page.panels.some((panel) => panel.build().datasource?.type === type);
  if (uses(POSTGRES.type)) {
    builder.withVariable(sourceVariable("postgres", "Postgres", POSTGRES.type)).annotation(ledgerAlerts(page.filters));
  }
  if (uses(PROMETHEUS.type)) {
    builder.withVariable(sourceVariable("prometheus", "Prometheus", PROMETHEUS.type)).withVariable(jobVariable());
    builder.annotation(prometheusAlerts(page.filters));
  }
  for (const filter of page.filters) builder.withVariable(filterVariable(filter, page, uses(POSTGRES.type)));
  for (const [index, panel] of page.panels.entries()) builder.withPanel(panel.id(index + 1));
  return builder.build();
}
