// What other features may use of prices. They import nothing else from this folder.

export { PREVIEW_CALLS_MAX, previewSchema, repricingSchema, storedRuleSchema } from "./answers.ts";
export { requirePriceAuthority } from "./authority.ts";
export { planRules, pricesKind, tieRepricing } from "./import/rule-import.ts";
export { trimRepricingHistory } from "./repricing/history-retention.ts";
export { createRepricing, type Repricing } from "./repricing/jobs.ts";
export { type Preview, type PreviewDeps, previewRepricing } from "./repricing/preview.ts";
export { showRepricing } from "./routes/repricings.ts";
export { showStoredRule } from "./routes/schemas.ts";
