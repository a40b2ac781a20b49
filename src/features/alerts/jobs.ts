import { claimTurn } from "../../platform/jobs.ts";
import type { Log } from "../../platform/log.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { NOT_ITS_TURN, repeat, type Stop } from "../../platform/repeat.ts";
import type { AlertsConfig } from "./config.ts";

export interface ReviewDeps {
  readonly db: Database;
  readonly log: Log;
  readonly config: { readonly alerts: AlertsConfig };
}

/** Runs a review every `alerts.review_minutes`, on whichever replica comes first. */
export function repeatReview({ db, log, config }: ReviewDeps, name: string, review: () => Promise<void>): Stop {
  const intervalMs = config.alerts.review_minutes * 60_000;
  return repeat(name, Math.min(intervalMs / 4, 60_000), log, async () =>
    (await claimTurn(db, name, intervalMs)) ? review() : NOT_ITS_TURN,
  );
}
