import type { FeatureFactory } from "../feature.ts";

export const receiverFeature: FeatureFactory = () => ({});
