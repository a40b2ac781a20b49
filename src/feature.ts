import type { Route } from "./api/route.ts";
import type { App } from "./app.ts";
import type { Stop } from "./core/repeat.ts";
import type { Projection } from "./ledger/projection.ts";

/** What one part of the product adds to the app. */
export interface Feature {
  readonly routes?: readonly Route[];
  /** Totals that are kept equal to the rows. */
  readonly projections?: readonly Projection[];
  /** Starts background work. Only a server calls it; a one-off command does not. */
  start?(): Promise<Stop> | Stop;
}

/** Builds a feature without any input or output. */
export type FeatureFactory = (app: App) => Feature;
