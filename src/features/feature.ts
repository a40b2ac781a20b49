import type { FastifyInstance } from "fastify";
import type { Projection } from "../ledger/projection.ts";
import type { Route } from "../platform/http/route.ts";
import type { Transaction } from "../platform/postgres/database.ts";
import type { Stop } from "../platform/repeat.ts";

/** What one part of the product adds to the app. */
export interface Feature {
  readonly routes?: readonly Route[];
  /** Totals that are kept equal to the rows. */
  readonly projections?: readonly Projection[];
  /** Removes a user's id from the feature's own tables, once their calls have lost it. A null tenant means all. */
  eraseUser?(tx: Transaction, userId: string, tenantId: string | null): Promise<void>;
  /** Adds hooks to the HTTP server before it listens. */
  watchHttp?(server: FastifyInstance): void;
  /** Starts background work. Only a server calls it; a one-off command does not. */
  start?(): Promise<Stop> | Stop;
}
