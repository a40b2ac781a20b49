import type { FeatureFactory } from "../../feature.ts";

export const langfuseFeature: FeatureFactory = () => ({});
