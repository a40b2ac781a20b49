import type { FeatureFactory } from "../feature.ts";

export const operationsFeature: FeatureFactory = () => ({});
