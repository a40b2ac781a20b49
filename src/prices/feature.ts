import type { FeatureFactory } from "../feature.ts";

export const pricesFeature: FeatureFactory = () => ({});
