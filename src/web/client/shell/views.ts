import type { FunctionComponent } from "preact";
import { AlertsPage } from "../pages/alerts.tsx";
import { ChargesPage } from "../pages/books/charges.tsx";
import { MonthsPage } from "../pages/books/months.tsx";
import { RatesPage } from "../pages/books/rates.tsx";
import { BudgetsPage } from "../pages/budgets/budgets.tsx";
import { IncreasesPage } from "../pages/budgets/increases.tsx";
import { LimitsPage } from "../pages/budgets/limits.tsx";
import { CallsPage } from "../pages/calls/calls.tsx";
import { CodingAgentsPage } from "../pages/coding-agents.tsx";
import { CustomerStatementPage } from "../pages/customer/statement.tsx";
import { CustomerUsagePage } from "../pages/customer/usage.tsx";
import { ExplorePage } from "../pages/explore/explore.tsx";
import { UnitCostsPage } from "../pages/explore/unit-costs.tsx";
import { WhyPage } from "../pages/explore/why.tsx";
import { HealthPage } from "../pages/health.tsx";
import { ImportsPage } from "../pages/imports.tsx";
import { LangfusePage } from "../pages/langfuse.tsx";
import { MappingsPage, UnmappedPage } from "../pages/mappings.tsx";
import { OverviewPage } from "../pages/overview/overview.tsx";
import { ExplainPage } from "../pages/prices/explain.tsx";
import { RepricingPage } from "../pages/prices/repricing.tsx";
import { RulesPage } from "../pages/prices/rules.tsx";
import { ReconciliationPage } from "../pages/reconciliation/reconciliation.tsx";
import { AdvicePage } from "../pages/savings/advice.tsx";
import { EstimatePage } from "../pages/savings/estimate.tsx";
import { SavedPage } from "../pages/savings/saved.tsx";
import { WhatIfPage } from "../pages/savings/what-if.tsx";
import { CorrectionsPage } from "../pages/sources/corrections.tsx";
import { SourcesPage } from "../pages/sources/sources.tsx";
import { StatementsPage } from "../pages/statements.tsx";
import type { IconName } from "../ui/icon.tsx";

export interface View {
  /** The address's `view`. */
  readonly name: string;
  readonly tab?: string;
  readonly Page: FunctionComponent;
  /** Which parts of the address's selection it obeys, and so shows: filters alone, or a period and filters. */
  readonly selects?: "filters" | "calls";
  /** Its days are those of the books or of a bill, whatever the address's time zone, and it says so itself. */
  readonly ownZone?: boolean;
}

/** One entry of the menu. */
export interface Section {
  readonly title: string;
  readonly icon: IconName;
  /** Starts a group of the menu. */
  readonly group?: string;
  /** For the platform and auditors. */
  readonly platformOnly?: boolean;
  readonly views: readonly [View, ...View[]];
}

/** The whole console of the customer role. */
export const CUSTOMER_SECTIONS: readonly Section[] = [
  { title: "Usage", icon: "overview", views: [{ name: "overview", Page: CustomerUsagePage, selects: "calls" }] },
  { title: "Statements", icon: "statements", views: [{ name: "statements", Page: CustomerStatementPage }] },
];

export const SECTIONS: readonly Section[] = [
  { title: "Overview", icon: "overview", views: [{ name: "overview", Page: OverviewPage, selects: "calls" }] },
  {
    title: "Explore",
    icon: "explore",
    views: [
      { name: "explore", tab: "Breakdown", Page: ExplorePage, selects: "calls" },
      { name: "why", tab: "Why did it change?", Page: WhyPage, selects: "calls" },
      { name: "unit-costs", tab: "Unit costs", Page: UnitCostsPage, selects: "calls" },
    ],
  },
  {
    title: "Coding agents",
    icon: "terminal",
    views: [{ name: "coding-agents", Page: CodingAgentsPage, selects: "calls" }],
  },
  { title: "Calls", icon: "calls", views: [{ name: "calls", Page: CallsPage, selects: "calls" }] },
  {
    group: "Control",
    title: "Budgets",
    icon: "budgets",
    views: [
      { name: "budgets", tab: "Budgets", Page: BudgetsPage },
      { name: "increases", tab: "Increase requests", Page: IncreasesPage },
      { name: "limits", tab: "Limits", Page: LimitsPage },
    ],
  },
  { title: "Alerts", icon: "alerts", views: [{ name: "alerts", Page: AlertsPage }] },
  {
    title: "Savings",
    icon: "savings",
    views: [
      { name: "savings", tab: "Saved", Page: SavedPage, selects: "calls" },
      { name: "advice", tab: "Advice", Page: AdvicePage, selects: "calls" },
      { name: "what-if", tab: "What if", Page: WhatIfPage, selects: "calls" },
      { name: "estimate", tab: "Estimate", Page: EstimatePage },
    ],
  },
  {
    group: "Finance",
    title: "Statements",
    icon: "statements",
    views: [{ name: "statements", Page: StatementsPage, selects: "filters" }],
  },
  {
    title: "Books",
    icon: "books",
    views: [
      { name: "months", tab: "Months", Page: MonthsPage, ownZone: true },
      { name: "charges", tab: "Charges", Page: ChargesPage, ownZone: true },
      { name: "rates", tab: "Exchange rates", Page: RatesPage, ownZone: true },
    ],
  },
  {
    title: "Mappings",
    icon: "mappings",
    views: [
      { name: "mappings", tab: "Mappings", Page: MappingsPage, ownZone: true },
      { name: "unmapped", tab: "Unmapped", Page: UnmappedPage, selects: "calls" },
    ],
  },
  {
    title: "Prices",
    icon: "prices",
    views: [
      { name: "prices", tab: "Your prices", Page: RulesPage },
      { name: "explain", tab: "Explain a price", Page: ExplainPage },
      { name: "repricing", tab: "Re-pricing", Page: RepricingPage, selects: "calls" },
    ],
  },
  {
    title: "Reconciliation",
    icon: "reconciliation",
    platformOnly: true,
    views: [{ name: "reconciliation", Page: ReconciliationPage, ownZone: true }],
  },
  {
    group: "Data",
    title: "Sources",
    icon: "sources",
    views: [
      { name: "sources", tab: "Sources", Page: SourcesPage, selects: "calls" },
      { name: "corrections", tab: "Corrections", Page: CorrectionsPage },
    ],
  },
  {
    title: "Data health",
    icon: "health",
    views: [{ name: "health", Page: HealthPage, selects: "calls" }],
  },
  { title: "Imports", icon: "upload", views: [{ name: "imports", Page: ImportsPage }] },
  { title: "Langfuse import", icon: "download", platformOnly: true, views: [{ name: "langfuse", Page: LangfusePage }] },
];
