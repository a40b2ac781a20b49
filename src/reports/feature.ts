import type { FeatureFactory } from "../feature.ts";

export const reportsFeature: FeatureFactory = () => ({});
