import type { Log } from "../../platform/log.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { Catalog } from "../catalog.ts";
import { RulePricer } from "../pricer.ts";
import type { Rule } from "../rule.ts";
import type { Subscription } from "../subscriptions.ts";
import { bundledCatalog } from "./bundled-catalog.ts";
import { FREE_PROVIDERS, type PricesConfig } from "./config.ts";
import { type PlacedRule, refuseOverlaps } from "./overlaps.ts";
import { readPriceSheet } from "./price-file.ts";
import { changeRules, fileChanges, loadRules, type StoredRule } from "./rule-store.ts";

export interface Prices {
  /** Rises with every change of rules or catalog. */
  readonly version: number;
  readonly pricer: RulePricer;
}

export interface PriceBook {
  /** The prices in force. It asks the database each time, so a change on any replica prices the next commit. */
  current(): Promise<RulePricer>;
  /** The same with their version. Inside a transaction, pass it, so as not to wait for a second connection. */
  read(db?: Queryable): Promise<Prices>;
  /**
   * Stores the --prices file for every replica. Until then its rules count in this process only, so that a command
   * can try a file without changing what a running server charges.
   */
  publishFile(actor: string): Promise<void>;
  /** Stores the configured tiers, free providers and subscriptions, so that a command without the configuration prices alike. */
  publishSettings(): Promise<void>;
}

interface BookRow {
  readonly version: number;
  /** Tiers are a list because their order matters, and `jsonb` does not keep the order of keys. */
  readonly settings: { tiers?: [string, string[]][]; free_providers?: string[]; subscriptions?: Subscription[] };
  readonly catalog_date: Date | null;
}

/** The stored rules as they would be with this file. A rule that is not stored has the id 0. */
function withFile(stored: readonly StoredRule[], file: readonly PlacedRule[]): Rule[] {
  const { add, remove } = fileChanges(file, stored);
  const removed = new Set(remove);
  const kept = stored.filter((rule) => !removed.has(rule));
  refuseOverlaps([...kept.map((terms) => ({ place: `rule ${terms.id}`, terms })), ...add], "Cannot use the price file");
  return [...kept, ...add.map(({ terms }) => ({ ...terms, id: 0 }))];
}

export async function openPriceBook(database: Database, config: PricesConfig, log: Log): Promise<PriceBook> {
  const { file, tiers, free_providers, subscriptions } = config;
  const sheet = file === undefined ? null : await readPriceSheet(file);
  for (const warning of sheet?.warnings ?? []) log.warn(`${file}: ${warning}`);
  let unpublished = sheet?.rules ?? null;
  let catalog = await bundledCatalog();
  let latest: Prices | undefined;

  async function read(db: Queryable = database): Promise<Prices> {
    const [book] = (await db.query<BookRow>("select version, settings, catalog_date from price_book")).rows;
    if (!book) throw new Error("The price_book table has lost its row.");
    if (latest?.version === book.version) return latest;
    // What follows may be newer than `book.version`, and then the next call merely reads it again.
    if (book.catalog_date && book.catalog_date > catalog.date) {
      const { rows } = await db.query<{ catalog: string }>("select catalog from price_book");
      catalog = new Catalog(JSON.parse(rows[0]?.catalog ?? "[]"), book.catalog_date);
    }
    const stored = await loadRules(db);
    const pricer = new RulePricer(catalog, unpublished ? withFile(stored, unpublished) : stored, {
      tiers: tiers ?? Object.fromEntries(book.settings.tiers ?? []),
      freeProviders: free_providers ?? book.settings.free_providers ?? FREE_PROVIDERS,
      subscriptions: subscriptions ?? book.settings.subscriptions,
    });
    latest = { version: book.version, pricer };
    return latest;
  }

  return {
    read,
    current: async () => (await read()).pricer,
    async publishFile(actor) {
      const rules = unpublished;
      if (!rules) {
        const kept = file === undefined ? (await loadRules(database)).filter((rule) => rule.from_file).length : 0;
        if (kept > 0) log.info(`${kept} rules from an earlier --prices file still apply; see spanledger prices list.`);
        return;
      }
      const { added, removed } = await database.transaction((tx) =>
        changeRules(tx, { name: actor, tenantId: null }, (stored) => fileChanges(rules, stored)),
      );
      unpublished = null;
      latest = undefined;
      if (added.length + removed.length > 0) {
        log.info(
          `Price rules from ${file}: ${added.length} added, ${removed.length} removed. Stored calls keep their prices until you run spanledger reprice.`,
        );
      }
    },
    async publishSettings() {
      await database.query("update price_book set settings = $1, version = version + 1 where settings <> $1", [
        JSON.stringify({ tiers: tiers && Object.entries(tiers), free_providers, subscriptions }),
      ]);
    },
  };
}
