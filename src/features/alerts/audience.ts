// Which channels hear of what, and which of them a caller may know of.

import { UserError } from "../../platform/errors.ts";
import { type Alert, type AlertEvent, type AlertKind, severitiesFrom } from "./alert.ts";
import type { ChannelConfig } from "./config.ts";

const BUDGET_KINDS: readonly AlertKind[] = ["budget_threshold", "forecast_overrun", "increase_requested"];

/** One event of an alert, with what decides where it goes. */
export interface News extends Pick<Alert, "kind" | "severity" | "tenant_id" | "project_id"> {
  readonly type: AlertEvent;
  /** The channels that the alert's budget names. */
  readonly named: readonly string[];
  /** Whether a tenant made that budget. */
  readonly is_tenants: boolean;
  /** The channels that an earlier event of this alert went to. */
  readonly told: readonly string[];
}

const admits = (list: readonly string[] | undefined, value: string | null): boolean =>
  list === undefined || (value !== null && list.includes(value));

function wants(channel: ChannelConfig, news: News): boolean {
  // Alertmanager goes on firing until it is told of the end.
  const isWanted = admits(channel.events, news.type) || (channel.type === "alertmanager" && news.type === "resolved");
  return (
    isWanted &&
    severitiesFrom(channel.min_severity).includes(news.severity) &&
    admits(channel.kinds, news.kind) &&
    admits(channel.tenants, news.tenant_id) &&
    admits(channel.projects, news.project_id)
  );
}

/** A budget's names only narrow the choice, so no name can take an alert past a channel's own filters. */
export function audienceOf(channels: readonly ChannelConfig[], news: News): ChannelConfig[] {
  const { named, is_tenants, told } = news;
  // A budget whose channels have all left the configuration must not fall silent.
  const hasChosen = channels.some(({ name }) => named.includes(name));
  const isChosen = ({ name, tenants }: ChannelConfig): boolean =>
    !hasChosen ||
    named.includes(name) ||
    // A tenant cannot hide its budget from the platform's channels.
    (is_tenants && tenants === undefined) ||
    // Whoever heard that it began hears how it goes on, even if the budget has been edited since.
    (news.type !== "raised" && told.includes(name));
  return channels.filter((channel) => isChosen(channel) && wants(channel, news));
}

/** A tenant knows only of the channels that list it under `tenants`. A null tenant is the platform, which knows all. */
export const channelsKnownTo = (channels: readonly ChannelConfig[], tenantId: string | null): ChannelConfig[] =>
  channels.filter(({ tenants }) => tenantId === null || tenants?.includes(tenantId));

const takesBudgetAlerts = ({ events, kinds }: ChannelConfig): boolean =>
  events.some((event) => event !== "digest" && event !== "statement") &&
  BUDGET_KINDS.some((kind) => admits(kinds, kind));

/** The channels that a caller of this tenant may name in a budget. */
export const channelChoices = (channels: readonly ChannelConfig[], tenantId: string | null): ChannelConfig[] =>
  channelsKnownTo(channels, tenantId).filter(takesBudgetAlerts);

interface NamingBudget {
  readonly name: string;
  readonly scope: Readonly<Record<string, string>>;
  readonly each: string | null;
  readonly channels: readonly string[];
}

/** Why a channel's filters would stop every alert of a budget, or null if they would not. */
function obstacleOf(channel: ChannelConfig, { scope, each }: NamingBudget): string | null {
  if (!takesBudgetAlerts(channel)) return "its events or kinds leave out a budget's alerts";
  // Every member of a budget belongs to one tenant.
  const variesByTenant = scope.tenant_id === undefined && each !== null;
  if (!variesByTenant && !admits(channel.tenants, scope.tenant_id ?? null)) {
    return "it is kept to some tenants, and the budget is not of one of them";
  }
  if (each !== "project_id" && !admits(channel.projects, scope.project_id ?? null)) {
    return "it is kept to some projects, and the budget is not of one of them";
  }
  return null;
}

/**
 * Refuses a channel that the caller may not choose, or that could never hear of the budget. A name that the budget
 * had `before` may stay though the caller could not have chosen it, so that it does not block every other change.
 */
export function requireChannels(
  channels: readonly ChannelConfig[],
  budget: NamingBudget,
  callerTenantId: string | null,
  before: readonly string[] = [],
): void {
  const invalid = (problem: string): UserError =>
    new UserError("invalid_input", `Invalid budget "${budget.name}": channels: ${problem}.`);
  const known = channelsKnownTo(channels, callerTenantId);
  for (const name of budget.channels) {
    const channel = known.find((one) => one.name === name);
    const obstacle = channel && obstacleOf(channel, budget);
    if (obstacle) throw invalid(`"${name}" would never hear of it, as ${obstacle}`);
    if (channel || before.includes(name)) continue;
    const choices = channelChoices(channels, callerTenantId).map((one) => `"${one.name}"`);
    const none =
      callerTenantId === null
        ? "the configuration has none for budgets under alerts.channels (a command needs --config)"
        : "the platform has set up none for this tenant";
    throw invalid(
      `no channel is named "${name}"; ${choices.length > 0 ? `the choices are ${choices.join(", ")}` : none}`,
    );
  }
}
