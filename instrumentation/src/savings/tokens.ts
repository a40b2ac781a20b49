export { countInputTokens, countTokens, type TokenCount } from "./count.ts";
export { type CostRange, type Estimate, type EstimateOptions, estimateCost } from "./estimate.ts";
