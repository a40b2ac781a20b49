import type { FeatureFactory } from "../feature.ts";

export const budgetsFeature: FeatureFactory = () => ({});
