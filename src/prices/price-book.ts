import type { Config } from "../config/schema.ts";
import type { Log } from "../core/log.ts";
import type { Database } from "../postgres/database.ts";
import { RulePricer } from "../pricing/pricer.ts";
import { bundledCatalog } from "./bundled-catalog.ts";

export interface PriceBook {
  /** The prices in force. The ledger asks once per commit. */
  current(): Promise<RulePricer>;
}

export async function openPriceBook(_db: Database, config: Config, _log: Log): Promise<PriceBook> {
  const settings = { tiers: config.prices.tiers, freeProviders: config.prices.free_providers };
  const pricer = new RulePricer(await bundledCatalog(), [], settings);
  return { current: async () => pricer };
}
