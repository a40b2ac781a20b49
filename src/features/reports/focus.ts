import { ALL_TAGS_SQL } from "../../ledger/mappings/tags.ts";
import { TOTAL_TOKENS_SQL } from "../../ledger/rollups/tables.ts";
import { UNPRICED_COUNTS } from "../../model/unpriced.ts";
import { addDays, type Day, firstDayOf } from "../../platform/calendar.ts";
import { divideRounded, formatDecimal, type Picodollars, USD_DECIMALS } from "../../platform/money.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { countLeftOut } from "../../query/left-out.ts";
import { retained } from "../../query/retention.ts";
import { Parameters, type Selection, whereSql } from "../../query/selection.ts";
import { addUp, sumsBy } from "../../query/sums.ts";
import type { CsvExport, Exporter } from "./exporter.ts";

export const FOCUS_VERSION = "1.2";

const OWNER_TAGS = ["agent_name", "service", "environment", "feature", "job_type"] as const;
const DIMENSIONS = ["tenant_id", "project_id", "provider", "model", "service_tier", ...OWNER_TAGS, "all_tags"] as const;

/** One UTC day's priced calls that agree on every dimension. */
type Charge = Record<
  "project_id" | "provider" | "model" | "service_tier" | (typeof OWNER_TAGS)[number],
  string | null
> & {
  readonly day: Day;
  readonly tenant_id: string;
  readonly all_tags: Readonly<Record<string, string>>;
  readonly calls: number;
  readonly tokens: number;
  readonly prompt_tokens: number;
  readonly completion_tokens: number;
  readonly cache_read_tokens: number;
  readonly cost_usd: Picodollars;
  readonly markup_usd: Picodollars;
};

const midnight = (day: Day): string => `${day}T00:00:00Z`;
const providerOf = (charge: Charge): string => charge.provider ?? "unknown";
const skuOf = (charge: Charge): string => `${providerOf(charge)}/${charge.model ?? "unknown"}`;
const costOf = (charge: Charge): Picodollars => charge.cost_usd;

// Calls that are priced by the second or the image have no tokens, and a quantity of 0 has no unit price.
const quantityOf = (charge: Charge): number => charge.tokens || charge.calls;

/** Six more places than an amount has, so that price times quantity comes back to the cost. */
function unitPriceOf(charge: Charge): string {
  const perPricingUnit = charge.cost_usd * (charge.tokens > 0 ? 1_000_000n : 1n);
  return formatDecimal(divideRounded(perPricingUnit * 1_000_000n, BigInt(quantityOf(charge))), USD_DECIMALS + 6);
}

function tagsOf(charge: Charge): object | null {
  const owners = OWNER_TAGS.filter((field) => charge[field] !== null).map((field) => [
    `spanledger/${field}`,
    charge[field],
  ]);
  const tags = { ...charge.all_tags, ...Object.fromEntries(owners) };
  return Object.keys(tags).length > 0 ? tags : null;
}

/** The specification's columns in its own names, and then ours. */
const COLUMNS: Readonly<Record<string, (charge: Charge) => unknown>> = {
  BilledCost: costOf,
  BillingAccountId: (charge) => charge.tenant_id,
  BillingAccountName: (charge) => charge.tenant_id,
  BillingCurrency: () => "USD",
  BillingPeriodEnd: (charge) => midnight(firstDayOf("month", charge.day, 1)),
  BillingPeriodStart: (charge) => midnight(firstDayOf("month", charge.day)),
  ChargeCategory: () => "Usage",
  ChargeClass: () => null,
  ChargeDescription: (charge) => `Calls to ${skuOf(charge)}`,
  ChargeFrequency: () => "Usage-Based",
  ChargePeriodEnd: (charge) => midnight(addDays(charge.day, 1)),
  ChargePeriodStart: (charge) => midnight(charge.day),
  ConsumedQuantity: quantityOf,
  ConsumedUnit: (charge) => (charge.tokens > 0 ? "Tokens" : "Requests"),
  ContractedCost: costOf,
  ContractedUnitPrice: unitPriceOf,
  EffectiveCost: costOf,
  // The tenant's live statement for the month serves as a provisional invoice.
  InvoiceId: (charge) => `usage-${charge.day.slice(0, 7)}-${charge.tenant_id}`,
  InvoiceIssuerName: providerOf,
  ListCost: costOf,
  ListUnitPrice: unitPriceOf,
  PricingCategory: () => "Standard",
  PricingQuantity: (charge) => (charge.tokens > 0 ? formatDecimal(BigInt(charge.tokens), 6) : charge.calls),
  PricingUnit: (charge) => (charge.tokens > 0 ? "1000000 Tokens" : "Requests"),
  ProviderName: providerOf,
  PublisherName: providerOf,
  ServiceCategory: () => "AI and Machine Learning",
  ServiceName: (charge) => `${providerOf(charge)} API`,
  ServiceSubcategory: () => "Generative AI",
  SkuId: skuOf,
  SkuPriceId: (charge) => `${skuOf(charge)}${charge.service_tier ? `/${charge.service_tier}` : ""}`,
  SubAccountId: (charge) => charge.project_id,
  SubAccountName: (charge) => charge.project_id,
  Tags: tagsOf,
  x_Model: (charge) => charge.model,
  x_Calls: (charge) => charge.calls,
  x_PromptTokens: (charge) => charge.prompt_tokens,
  x_CompletionTokens: (charge) => charge.completion_tokens,
  x_CacheReadTokens: (charge) => charge.cache_read_tokens,
  x_MarkupCost: (charge) => charge.markup_usd,
};

const focusRowOf = (row: Record<string, unknown>): object =>
  Object.fromEntries(Object.entries(COLUMNS).map(([name, cellOf]) => [name, cellOf(row as Charge)]));

/** The specification allows a cost to be neither null nor a placeholder, so unpriced calls are counted apart. */
export async function exportFocus(
  db: Queryable,
  exporter: Exporter,
  asked: Selection,
): Promise<CsvExport & { unpricedCalls: number; leftOutCalls: number }> {
  const { selection, archivedBefore } = await retained(db, asked);
  const counts = addUp(UNPRICED_COUNTS, (await sumsBy(db, selection, [], UNPRICED_COUNTS)).rows);
  const leftOutCalls = await countLeftOut(db, selection, counts);
  const parameters = new Parameters();
  const groups = ["day", ...DIMENSIONS].join(", ");
  const sql = `
    select to_char(called_at at time zone 'UTC', 'YYYY-MM-DD') as day, ${DIMENSIONS.join(", ")}, count(*) as calls,
      coalesce(sum(${TOTAL_TOKENS_SQL}), 0)::bigint as tokens,
      coalesce(sum(prompt_tokens), 0)::bigint as prompt_tokens,
      coalesce(sum(completion_tokens), 0)::bigint as completion_tokens,
      coalesce(sum(cache_read_tokens), 0)::bigint as cache_read_tokens,
      sum(cost_usd) as cost_usd, coalesce(sum(markup_usd), 0) as markup_usd
    from (select *, ${ALL_TAGS_SQL} as all_tags from calls where ${whereSql(selection, parameters)}) as tagged
    where cost_usd is not null group by ${groups} order by ${groups}`;
  const body = await exporter.statement(sql, parameters, Object.keys(COLUMNS), focusRowOf);
  return { body, archivedBefore, unpricedCalls: counts.unpriced_calls, leftOutCalls };
}
