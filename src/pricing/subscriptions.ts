import { z } from "zod";
import type { Call, PriceColumns } from "../model/call.ts";
import { isDay } from "../platform/calendar.ts";

const names = z
  .union([z.string().min(1), z.array(z.string().min(1)).min(1)], { error: "must be a name or a list of them" })
  .transform((value) => [value].flat());

const day = z.string().refine(isDay, "must be a date such as 2026-11-01");

/** The calls that a flat-rate plan pays for, as the operator states them. Days are in UTC, and both ends count. */
export const subscriptionSchema = z
  .strictObject({
    agent_name: names.describe("The agents that the plan covers, such as `claude-code`."),
    tenant_id: names.optional().describe("Covers only these tenants."),
    user_id: names.optional().describe("Covers only these users."),
    from: day.optional().describe("The plan's first day, in UTC."),
    until: day.optional().describe("The plan's last day, in UTC."),
  })
  .refine(({ from, until }) => !from || !until || from <= until, "must not end before it starts");

export type Subscription = z.output<typeof subscriptionSchema>;

type Payer = Pick<Call, "billing" | "agent_name" | "tenant_id" | "user_id" | "called_at">;

const lists = (listed: readonly string[] | undefined, value: string | null): boolean =>
  listed === undefined || (value !== null && listed.includes(value));

function covers({ agent_name, tenant_id, user_id, from, until }: Subscription, call: Payer): boolean {
  if (!lists(agent_name, call.agent_name) || !lists(tenant_id, call.tenant_id) || !lists(user_id, call.user_id)) {
    return false;
  }
  const calledOn = call.called_at.toISOString().slice(0, 10);
  return (from ?? calledOn) <= calledOn && calledOn <= (until ?? calledOn);
}

/** What a call's own telemetry says outranks the operator's list. */
export const isSubscribed = (call: Payer, subscriptions: readonly Subscription[] | undefined): boolean =>
  call.billing ? call.billing === "subscription" : (subscriptions?.some((each) => covers(each, call)) ?? false);

/** A price by the token, moved out of spend. What is not paid has no markup, and saves nothing. */
export const underSubscription = (price: PriceColumns): PriceColumns => ({
  ...price,
  cost_usd: 0n,
  cost_input_usd: 0n,
  cost_output_usd: 0n,
  cost_source: "subscription",
  subscription_value_usd: price.cost_usd,
  price_doubts: null,
  markup_usd: null,
  cache_savings_usd: null,
  saved_by_cache_usd: null,
  saved_by_cascade_usd: null,
  saved_by_compression_usd: null,
});
