import { setTimeout as sleep } from "node:timers/promises";
import type { Registry } from "prom-client";
import { journalHealth } from "../../ledger/journal-health.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { type Caller, DEFAULT_TENANT, tenantScope } from "../../platform/access/caller.ts";
import { errorMessage } from "../../platform/errors.ts";
import type { Log } from "../../platform/log.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { onBehalfOf, requester } from "../../platform/tenants/requester.ts";
import { accountsWithUnfolded, budgetStatuses, FOLDED, uncheckedTotals } from "../budgets/index.ts";
import { budgetFamilies, uncheckedFamily } from "./budget-families.ts";
import type { MetricsConfig } from "./config.ts";
import type { Counters } from "./counters.ts";
import { type Family, formatFamilies, gauge } from "./family.ts";
import { journalFamilies } from "./journal-families.ts";
import { ledgerFamilies } from "./ledger-families.ts";
import { roomFamilies } from "./room-families.ts";

// The shares of the scraper's time limit for folding the newest calls in, and then for reading.
const CATCH_UP_SHARE = 0.4;
const READ_SHARE = 0.5;
/** However long the scraper would wait, neither the fold nor a single metric holds up the rest for longer. */
const PART_MS_MAX = 3_000;

export interface ScraperDeps {
  readonly config: MetricsConfig;
  readonly log: Log;
  readonly db: Database;
  /** A share of the pool, since any number of scrapes may come at once. */
  readonly reads: Queryable;
  readonly ledger: Pick<Ledger, "catchUp">;
  readonly registry: Registry;
}

export const databaseUpFamily = (isUp: boolean): Family =>
  gauge("spanledger_database_up", "Whether this scrape could read the ledger.", [{ labels: {}, value: isUp ? 1 : 0 }]);

/** Answers scrapes. A part that fails or hangs is left out, so the receiver's health is served whatever else is down. */
export class Scraper {
  readonly #deps: ScraperDeps;
  readonly #counters: Counters;
  readonly #failing = new Set<string>();
  readonly #running = new Map<string, Promise<unknown>>();

  constructor(deps: ScraperDeps, counters: Counters) {
    this.#deps = deps;
    this.#counters = counters;
  }

  async scrape(caller: Caller, askedTenant: string | undefined, limitMs: number): Promise<string> {
    const tenantId = tenantScope(caller, askedTenant);
    const readMs = limitMs * READ_SHARE;
    const partMs = Math.min(readMs, PART_MS_MAX);
    // The journal and the process's own metrics are about every tenant's traffic.
    const seesHealth = caller.tenantId === null || (caller.boundTenant === null && caller.tenantId === DEFAULT_TENANT);
    const catchingUp = this.#catchUp(Math.min(limitMs * CATCH_UP_SHARE, PART_MS_MAX));
    const [ledger, journal, own] = await Promise.all([
      catchingUp.then((isFolded) => this.#ledger(tenantId, isFolded, readMs)),
      seesHealth ? catchingUp.then(() => this.#journal(partMs)) : [],
      seesHealth ? this.#own(partMs) : [],
    ]);
    const up = databaseUpFamily(ledger !== null);
    return [await formatFamilies([up, ...journal, ...(ledger ?? [])]), ...own].join("\n");
  }

  /** Gives whether every acknowledged call has been folded. */
  async #catchUp(limitMs: number): Promise<boolean> {
    const startedAtMs = performance.now();
    // The root that an overdue call waits for may be in the journal, so nothing settles unless that is folded.
    if (!(await this.#deps.ledger.catchUp(limitMs))) return false;
    const leftMs = Math.max(1, Math.round(limitMs - (performance.now() - startedAtMs)));
    await this.#attemptOnce("the calls that have no root", leftMs, () => this.#counters.settleOverdue());
    return true;
  }

  #ledger(tenantId: string | null, isFolded: boolean, limitMs: number): Promise<Family[] | null> {
    const { reads, config } = this.#deps;
    return this.#attempt("the ledger's figures", limitMs, async () => {
      const accounts = isFolded ? FOLDED : await accountsWithUnfolded(reads);
      const [snapshot, budgets, unchecked] = await Promise.all([
        this.#counters.snapshot(reads, tenantId),
        budgetStatuses(reads, { tenantId, activeOnly: true }, accounts),
        uncheckedTotals(reads, tenantId),
      ]);
      return [
        ...ledgerFamilies(snapshot),
        ...roomFamilies(snapshot.calls),
        ...budgetFamilies(budgets, config.budgets_max),
        uncheckedFamily(unchecked),
      ];
    });
  }

  /** It is read outside the share, where it could be queued behind the reads that a stuck fold makes slow. */
  async #journal(limitMs: number): Promise<Family[]> {
    const health = await this.#attemptOnce("the journal's health", limitMs, () => journalHealth(this.#deps.db));
    return health ? journalFamilies(health) : [];
  }

  async #own(limitMs: number): Promise<string[]> {
    const { registry } = this.#deps;
    const texts = await Promise.all(
      registry
        .getMetricsAsArray()
        .map(({ name }) => this.#attemptOnce(name, limitMs, () => registry.getSingleMetricAsString(name))),
    );
    return texts.flatMap((text) => (text === null ? [] : [`${text}\n`]));
  }

  /** Joins the part's work if an earlier scrape left it running, so that a part which hangs holds one connection. */
  #attemptOnce<Result>(part: string, limitMs: number, work: () => Promise<Result>): Promise<Result | null> {
    const earlier = this.#running.get(part) as Promise<Result> | undefined;
    const running = earlier ?? onBehalfOf({ holder: null }, work).finally(() => this.#running.delete(part));
    this.#running.set(part, running);
    return this.#attempt(part, limitMs, () => running);
  }

  /** Gives null on a failure, which is logged once and not at every scrape. */
  async #attempt<Result>(part: string, limitMs: number, work: () => Promise<Result>): Promise<Result | null> {
    const timer = new AbortController();
    const late = sleep(limitMs, undefined, { signal: timer.signal }).then(() => {
      throw new Error(`no answer within ${limitMs} ms`);
    });
    try {
      const result = await Promise.race([late, work()]);
      this.#failing.delete(part);
      return result;
    } catch (error) {
      // A scraper that has gone is no fault of the part.
      if (error === requester().signal?.reason) return null;
      if (!this.#failing.has(part)) this.#deps.log.warn(`/metrics is served without ${part}: ${errorMessage(error)}`);
      this.#failing.add(part);
      return null;
    } finally {
      timer.abort();
    }
  }
}
