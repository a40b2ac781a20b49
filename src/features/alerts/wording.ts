import { DEFAULT_TENANT } from "../../platform/access/caller.ts";
import { divideRounded, formatDecimal, ONE_USD, type Picodollars, USD_DECIMALS } from "../../platform/money.ts";

/** Names come from spans. A line break or a change of direction in one must not forge part of a message. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]+/gu, " ");

/** An amount for a sentence: to the cent from a dollar up, and to a millionth below. */
export function dollars(amount: Picodollars): string {
  const places = amount >= ONE_USD ? 2 : 6;
  const rounded = divideRounded(amount, 10n ** BigInt(USD_DECIMALS - places));
  const [whole = "0", fraction = ""] = formatDecimal(rounded, places).split(".");
  return `$${BigInt(whole).toLocaleString("en-US")}.${fraction.padEnd(2, "0")}`;
}

function nounOf(field: string): string {
  if (field === "agent_name") return "agent type";
  if (field === "agent_id") return "agent instance";
  return field.startsWith("tag.") ? `tag ${field.slice(4)}` : field.replace(/_id$/, "");
}

/** Such as `project "search", each user`. The default tenant is named only when nothing else is. */
export function describeScope(scope: Readonly<Record<string, string>>, each: string | null = null): string {
  const entries = Object.entries(scope).sort(([a], [b]) => (a < b ? -1 : 1));
  const parts = entries
    .filter(([field, value]) => entries.length === 1 || field !== "tenant_id" || value !== "default")
    .map(([field, value]) => `${nounOf(field)} "${value}"`);
  if (each !== null) parts.push(`each ${nounOf(each)}`);
  return parts.join(", ") || "the organisation";
}

/** Such as ` in tenant "acme"`, to follow a title. It is empty for the default tenant and for the organisation. */
export const inTenant = (tenantId: string | null): string =>
  tenantId === null || tenantId === DEFAULT_TENANT ? "" : oneLine(` in tenant "${tenantId}"`);

/** Such as "2026-12-01 00:00 UTC". */
export const utcMinute = (instant: Date): string => `${instant.toISOString().slice(0, 16).replace("T", " ")} UTC`;

export const UNPRICED_ADVICE =
  "The cost of these calls is unknown, so totals and budgets are too low. " +
  'Add a price or an alias with "spanledger prices", then run "spanledger reprice".';
