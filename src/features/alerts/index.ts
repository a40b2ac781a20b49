// What other features may use of alerts. They import nothing else from this folder.

export type { Severity } from "./alert.ts";
export { requireChannels } from "./audience.ts";
export { type AlertsConfig, CHANNELS_MAX, type ChannelConfig } from "./config.ts";
export { repeatReview } from "./jobs.ts";
export { type NewAlert, raiseAlerts, resolveAlertAbout, resolveAlerts, restateAlerts } from "./life-cycle.ts";
export { queueStatement, type StatementMessage, statementChannels } from "./statement-message.ts";
export { describeScope, dollars, utcMinute } from "./wording.ts";
