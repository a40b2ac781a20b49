import type { Queryable } from "../../platform/postgres/database.ts";
import type { Feature } from "../feature.ts";
import { explainRoutes } from "./routes.ts";

export const explainFeature = ({ reads }: { readonly reads: Queryable }): Feature => ({ routes: explainRoutes(reads) });
