import type { FeatureFactory } from "../../feature.ts";

export const reconciliationFeature: FeatureFactory = () => ({});
