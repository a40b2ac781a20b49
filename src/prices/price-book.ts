import type { Config } from "../config/schema.ts";
import type { Log } from "../core/log.ts";
import type { Database } from "../postgres/database.ts";
import type { Pricer } from "../pricing/price.ts";

export interface PriceBook {
  /** The prices in force. The ledger asks once per commit. */
  current(): Promise<Pricer>;
}

export async function openPriceBook(_db: Database, _config: Config, _log: Log): Promise<PriceBook> {
  throw new Error("The price book is not written yet.");
}
