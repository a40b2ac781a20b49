import type { FeatureFactory } from "../feature.ts";

export const alertsFeature: FeatureFactory = () => ({});
