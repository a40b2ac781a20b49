import type { FeatureFactory } from "../feature.ts";

export const savingsFeature: FeatureFactory = () => ({});
