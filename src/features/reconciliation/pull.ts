import type { Registry } from "prom-client";
import { LOCAL_CALLER } from "../../platform/access/caller.ts";
import { addDays, type Day, dayOf } from "../../platform/calendar.ts";
import { errorCode, errorMessage, UserError } from "../../platform/errors.ts";
import { claimTurn } from "../../platform/jobs.ts";
import type { Log } from "../../platform/log.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { countFailedImport, type ImportRequest } from "../imports/index.ts";
import { API_PROVIDERS } from "./answers.ts";
import { type BillOutcome, storeBill } from "./bill-store.ts";
import type { ReconciliationConfig } from "./config.ts";
import { type CostApiAccess, fetchBill } from "./cost-api.ts";
import type { ApiProvider } from "./cost-pages.ts";
import { checkedRange } from "./reconcile.ts";

/** A failed pull is tried again this soon, unless the interval is shorter. */
const RETRY_MINUTES = 15;

const SCHEDULED: ImportRequest = { caller: { ...LOCAL_CALLER, name: "schedule" }, onlyIfChanged: true };

export interface PullDeps {
  readonly db: Database;
  readonly log: Log;
  readonly stopping: AbortSignal;
  readonly config: { readonly reconciliation: ReconciliationConfig };
}

export interface PullRequest {
  readonly provider: ApiProvider;
  readonly from?: Day | undefined;
  readonly to?: Day | undefined;
  /** In place of the configuration's. */
  readonly access?: CostApiAccess | undefined;
}

export interface PullState {
  readonly provider: ApiProvider;
  readonly configured: boolean;
  readonly attempted_at: Date | null;
  readonly succeeded_at: Date | null;
  readonly error: string | null;
}

const jobOf = (provider: ApiProvider): string => `bill_pull:${provider}`;

async function recordPull(db: Queryable, provider: ApiProvider, error: string | null): Promise<void> {
  await db.query(
    `insert into bill_pulls as old values ($1, now(), case when $2::text is null then now() end, $2)
     on conflict (provider) do update
       set attempted_at = now(), succeeded_at = coalesce(excluded.succeeded_at, old.succeeded_at), error = $2`,
    [provider, error],
  );
  // A pull that someone asked for puts off the scheduled one too.
  await claimTurn(db, jobOf(provider), 0);
}

/** Fetches and stores a provider's bill. Without dates, for the configured number of days up to yesterday. */
export async function pullBill(
  deps: PullDeps,
  request: PullRequest,
  how: ImportRequest,
  signal = deps.stopping,
): Promise<BillOutcome> {
  const { provider, access = deps.config.reconciliation[request.provider] } = request;
  if (!access) {
    throw new UserError(
      "not_configured",
      `There is no admin key for ${provider}: set reconciliation.${provider}.admin_key in the configuration.`,
      409,
    );
  }
  const to = request.to ?? addDays(dayOf(Date.now(), "UTC"), -1);
  const range = checkedRange(request.from ?? addDays(to, 1 - deps.config.reconciliation.days), to);
  try {
    const bill = await fetchBill(provider, access, range, signal);
    const imported = await storeBill(deps.db, bill, "", { ...how, source: `The cost API of ${provider}` });
    if (!how.preview) await recordPull(deps.db, provider, null);
    return imported;
  } catch (error) {
    if (error instanceof UserError && error.code !== "preview_outdated" && !how.preview) {
      await recordPull(deps.db, provider, error.message);
    }
    throw error;
  }
}

/** Pulls each configured provider whose turn has come. One replica gets each turn. */
export async function pullDue(deps: PullDeps & { readonly registry: Registry }, signal: AbortSignal): Promise<void> {
  const { db, config } = deps;
  const { interval_minutes } = config.reconciliation;
  for (const { provider, configured, attempted_at, succeeded_at } of await pullStates(deps)) {
    const lastSucceeded = succeeded_at !== null && attempted_at !== null && succeeded_at >= attempted_at;
    const restMinutes = lastSucceeded ? interval_minutes : Math.min(interval_minutes, RETRY_MINUTES);
    if (!configured || !(await claimTurn(db, jobOf(provider), restMinutes * 60_000))) continue;
    // Recorded first, so that a pull which is cut short counts as failed.
    await db.query(
      `insert into bill_pulls (provider, attempted_at) values ($1, now())
       on conflict (provider) do update set attempted_at = now()`,
      [provider],
    );
    await pullBill(deps, { provider }, SCHEDULED, signal).catch((error: unknown) => {
      if (signal.aborted) return;
      countFailedImport(deps.registry, "bill");
      deps.log.warn(errorMessage(error), { provider, code: errorCode(error) });
    });
  }
}

export async function pullStates(deps: PullDeps): Promise<PullState[]> {
  const { rows } = await deps.db.query<Omit<PullState, "configured">>("select * from bill_pulls");
  return API_PROVIDERS.map((provider) => ({
    ...{ provider, attempted_at: null, succeeded_at: null, error: null },
    ...rows.find((row) => row.provider === provider),
    configured: deps.config.reconciliation[provider] !== undefined,
  }));
}
