import type { FeatureFactory } from "../feature.ts";

export const metricsFeature: FeatureFactory = () => ({});
