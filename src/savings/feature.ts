import type { FeatureFactory } from "../feature.ts";
import { savingsRoutes } from "./routes.ts";

export const savingsFeature: FeatureFactory = (app) => ({ routes: savingsRoutes(app) });
