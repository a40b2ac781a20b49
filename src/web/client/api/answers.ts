// The answers that the console reads, as the server's schemas describe them. Only types are imported.

import type * as alerts from "../../../features/alerts/answers.ts";
import type * as books from "../../../features/books/answers.ts";
import type * as budgets from "../../../features/budgets/answers.ts";
import type * as currency from "../../../features/currency/answers.ts";
import type * as explain from "../../../features/explain/answers.ts";
import type * as imports from "../../../features/imports/answers.ts";
import type * as langfuse from "../../../features/langfuse/answers.ts";
import type * as mappings from "../../../features/mappings/answers.ts";
import type * as prices from "../../../features/prices/answers.ts";
import type * as reconciliation from "../../../features/reconciliation/answers.ts";
import type * as reports from "../../../features/reports/answers.ts";
import type * as customer from "../../../features/reports/customer/answers.ts";
import type * as savings from "../../../features/savings/answers.ts";
import type * as sources from "../../../features/sources/answers.ts";
import type { Json } from "../../../platform/schemas.ts";
import type * as query from "../../../query/answers.ts";
import type * as web from "../../answers.ts";

export type Scope = Json<typeof query.scopeSchema>;
export type Pagination = Json<typeof query.paginationSchema>;
export type Measures = Json<typeof query.measuresSchema>;
export type Group = Json<typeof query.totalsRowSchema>;

export type Caller = Json<typeof web.whoamiSchema>;

export type Call = Json<typeof reports.eventSchema>;
export type CallList = Json<typeof reports.eventListSchema>;
export type Breakdown = Json<typeof reports.breakdownSchema>;
export type Changes = Json<typeof explain.changesSchema>;
export type SpendExplanation = Json<typeof explain.explanationSchema>;
export type Stack = Json<typeof explain.stackSchema>;
export type Comparison = Json<typeof reports.comparisonSchema>;
export type DailyCosts = Json<typeof reports.trendSchema>;
export type TrendDay = Json<typeof reports.trendDaySchema>;
export type Forecast = Json<typeof reports.forecastSchema>;
export type ForecastDay = Json<typeof reports.forecastDaySchema>;
export type RunOut = Json<typeof reports.runOutSchema>;
export type Efficiency = Json<typeof reports.efficiencySchema>;
export type Agent = Json<typeof reports.agentEfficiencySchema>;
export type UnitCosts = Json<typeof reports.unitCostsSchema>;
export type Statement = Json<typeof reports.statementSchema>;
export type StatementLine = Json<typeof reports.statementLineSchema>;
export type DataHealth = Json<typeof reports.dataHealthSchema>;
export type Run = Json<typeof reports.requestSchema> | Json<typeof reports.jobSchema>;
export type RunList = Json<typeof reports.runListSchema>;

export type Budget = Json<typeof budgets.budgetAnswer>;
export type BudgetList = Json<typeof budgets.budgetListAnswer>;
export type Standing = Json<typeof budgets.standingAnswer>;
export type Member = Json<typeof budgets.memberAnswer>;
export type MemberList = Json<typeof budgets.memberListAnswer>;
export type PeriodList = Json<typeof budgets.periodListAnswer>;
export type Effect = Json<typeof budgets.effectAnswer>;
export type PlatformRules = Json<typeof budgets.platformRulesAnswer>;
export type Limit = Json<typeof budgets.limitAnswer>;
export type LimitList = Json<typeof budgets.limitListAnswer>;
export type Unchecked = Json<typeof budgets.uncheckedAnswer>;
export type Increase = Json<typeof budgets.increaseAnswer>;
export type IncreaseList = Json<typeof budgets.increaseListAnswer>;
export type ScopedRule = Budget | Limit;
export type Manager = ScopedRule["managed_by"];

export type Alert = Json<typeof alerts.alertAnswer>;
export type ChannelChoices = Json<typeof alerts.channelChoicesAnswer>;
export type AlertList = Json<typeof alerts.alertListAnswer>;

export type PriceRule = Json<typeof prices.ruleSchema>;
export type StoredPriceRule = Json<typeof prices.storedRuleSchema>;
export type PriceRuleList = Json<typeof prices.ruleListSchema>;
export type PriceCatalog = Json<typeof prices.catalogSchema>;
export type CatalogUpdate = Json<typeof prices.catalogUpdateSchema>;
export type ModelList = Json<typeof prices.modelListSchema>;
export type PriceLine = Json<typeof prices.lineSchema>;
export type CallPrice = Json<typeof prices.eventPriceSchema>;
export type Explanation = Json<typeof prices.explanationSchema>;
export type RepricingPreview = Json<typeof prices.previewSchema>;
export type Repricing = Json<typeof prices.repricingSchema>;
export type RepricingList = Json<typeof prices.repricingListSchema>;

export type ImportOutcome = Json<typeof imports.outcomeSchema>;
export type Import = Json<typeof imports.importSchema>;
export type ImportList = Json<typeof imports.importListSchema>;

export type MappingList = Json<typeof mappings.mappingListSchema>;
export type Unmapped = Json<typeof mappings.unmappedSchema>;

export type Reconciliation = Json<typeof reconciliation.reconciliationSchema>;
export type BillList = Json<typeof reconciliation.billListSchema>;
export type ImportedBill = Json<typeof reconciliation.importedSchema>;

export type Estimate = Json<typeof savings.estimateSchema>;
export type AdviceList = Json<typeof savings.adviceSchema>;
export type WhatIf = Json<typeof savings.whatIfSchema>;
export type Savings = Json<typeof savings.savingsSchema>;

export type CustomerFigures = Json<typeof customer.customerFiguresSchema>;
export type CustomerBreakdown = Json<typeof customer.customerBreakdownSchema>;
export type CustomerStatement = Json<typeof customer.customerStatementSchema>;

export type LangfuseStatus = Json<typeof langfuse.statusSchema>;

export type Source = Json<typeof sources.sourceSchema>;
export type SourceList = Json<typeof sources.sourceListSchema>;
export type Correction = Json<typeof sources.correctionSchema>;
export type CorrectionList = Json<typeof sources.correctionListSchema>;

export type RateList = Json<typeof currency.rateListSchema>;
export type Periods = Json<typeof books.periodsSchema>;
export type BookStatement = Json<typeof books.statementSchema>;
export type Checklist = Json<typeof books.checklistSchema>;
export type ChargeList = Json<typeof books.chargesSchema>;
export type Charge = ChargeList["charges"][number];
export type ChangedCharge = Json<typeof books.changedChargeSchema>;
