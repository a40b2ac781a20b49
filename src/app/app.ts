import { setMaxListeners } from "node:events";
import { Registry } from "prom-client";
import type { Feature } from "../features/feature.ts";
import { Ledger } from "../ledger/ledger.ts";
import { renewSpellings } from "../ledger/spellings.ts";
import { Authenticator } from "../platform/access/authenticator.ts";
import { areKeysRequired } from "../platform/access/config.ts";
import { Sessions } from "../platform/access/sessions.ts";
import { readTextFile } from "../platform/files/text-file.ts";
import type { Tls } from "../platform/http/listen.ts";
import type { Route } from "../platform/http/route.ts";
import { createLog, type Log } from "../platform/log.ts";
import { openDatabase } from "../platform/postgres/open.ts";
import { openPriceBook } from "../pricing/book/price-book.ts";
import type { Config } from "./config/schema.ts";
import { buildFeatures } from "./features.ts";
import { healthRoutes } from "./health.ts";
import type { Parts } from "./parts.ts";

/** Every part, wired together. Servers and one-off commands open the same one, and no part below them takes it. */
export interface App extends Parts {
  readonly features: readonly Feature[];
  beginStopping(): void;
  close(): Promise<void>;
}

export async function readTls({ tls }: Config): Promise<Tls | null> {
  if (!tls) return null;
  return {
    cert: await readTextFile(tls.cert_file, "TLS certificate"),
    key: await readTextFile(tls.key_file, "TLS key"),
  };
}

/** Connects, migrates and builds every feature. Nothing listens or runs in the background yet. */
export async function openApp(config: Config, log: Log = createLog(config)): Promise<App> {
  const tls = await readTls(config);
  const { db, close } = await openDatabase(config, log);
  try {
    const prices = await openPriceBook(db, config.prices, log);
    const features: Feature[] = [];
    const routes: Route[] = [];
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    const ledger = new Ledger({
      db,
      log,
      pricer: () => prices.current(),
      projections: () => features.flatMap((feature) => feature.projections ?? []),
      ancestryHours: config.ledger.ancestry_hours,
      callsInMemory: config.ledger.calls_in_memory,
    });
    const { oidc } = config.access;
    const app: App = {
      config,
      log,
      db,
      prices,
      ledger,
      authenticator: new Authenticator(db, areKeysRequired(config), oidc ? new Sessions(db, oidc) : null),
      tls,
      registry: new Registry(),
      stopping: stopping.signal,
      features,
      routes,
      ports: { http: config.http_port, grpc: config.grpc_port },
      beginStopping: () => stopping.abort(),
      close,
    };
    features.push(...buildFeatures(app));
    routes.push(...healthRoutes(ledger), ...features.flatMap((feature) => feature.routes ?? []));
    await renewSpellings(db, ledger.projections);
    return app;
  } catch (error) {
    await close();
    throw error;
  }
}
