import { Gauge, type Registry } from "prom-client";
import type { Queryable } from "../../platform/postgres/database.ts";
import { repeat } from "../../platform/repeat.ts";
import type { PriceBook } from "../../pricing/book/price-book.ts";
import { loadRules } from "../../pricing/book/rule-store.ts";
import type { Feature } from "../feature.ts";
import { describeOwnRules, priceLocks } from "./authority.ts";
import type { CatalogDeps } from "./catalog-update.ts";
import { claimRepricing, eraseUserFromRepricings } from "./repricing/jobs.ts";
import type { PreviewDeps } from "./repricing/preview.ts";
import { type RepricingDeps, runRepricing } from "./repricing/run.ts";
import { catalogRoutes } from "./routes/catalog.ts";
import { explainRoutes } from "./routes/explain.ts";
import { repricingRoutes } from "./routes/repricings.ts";
import { ruleRoutes } from "./routes/rules.ts";

const REPRICING_POLL_MS = 1_000;
const REPRICING_TURN_MS = 15_000;

type PricesDeps = RepricingDeps &
  PreviewDeps &
  CatalogDeps & {
    readonly registry: Registry;
  };

/** The bundled catalog is as old as the release. A new ledger has had no time to update it, so that age is not counted. */
async function catalogSince(db: Queryable, prices: PriceBook): Promise<Date> {
  const { catalog } = await prices.current();
  const sql = "select greatest(min(applied_at), $1) as since from schema_migrations";
  return (await db.query<{ since: Date }>(sql, [catalog.date])).rows[0]?.since ?? catalog.date;
}

function registerCatalogAge({ registry, db, prices }: PricesDeps): void {
  let since: Date | undefined;
  new Gauge({
    name: "spanledger_price_catalog_age_seconds",
    help: "Time since the price catalog was last checked or downloaded, or since the ledger was made if that is later.",
    registers: [registry],
    async collect() {
      // A scrape must not fail because the database is away.
      since = await catalogSince(db, prices).catch(() => since);
      if (since) this.set(Math.max(0, Math.round((Date.now() - since.getTime()) / 1000)));
    },
  });
}

export const pricesFeature = (deps: PricesDeps): Feature => {
  registerCatalogAge(deps);
  return {
    routes: [
      ...ruleRoutes(deps),
      ...explainRoutes(deps.db, deps.prices),
      ...catalogRoutes(deps),
      ...repricingRoutes(deps),
    ],
    eraseUser: eraseUserFromRepricings,
    async start() {
      await deps.prices.publishSettings();
      await deps.prices.publishFile("price file");
      const ownRules = describeOwnRules(await priceLocks(deps.db, await loadRules(deps.db), null));
      if (ownRules) deps.log.warn(ownRules);
      return repeat("Re-pricing", REPRICING_POLL_MS, deps.log, async (signal) => {
        const job = await claimRepricing(deps.db);
        if (job) await runRepricing(deps, job.id, { signal, turnMs: REPRICING_TURN_MS });
      });
    },
  };
};
