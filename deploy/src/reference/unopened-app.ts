import { Registry } from "prom-client";
import { configSchema } from "../../../src/app/config/schema.ts";
import { buildFeatures } from "../../../src/app/features.ts";
import { healthRoutes } from "../../../src/app/health.ts";
import type { Parts } from "../../../src/app/parts.ts";
import { Ledger } from "../../../src/ledger/ledger.ts";
import { Authenticator } from "../../../src/platform/access/authenticator.ts";
import { Sessions } from "../../../src/platform/access/sessions.ts";
import type { Route } from "../../../src/platform/http/route.ts";
import { createLog } from "../../../src/platform/log.ts";
import { Database } from "../../../src/platform/postgres/database.ts";

const NOWHERE = "https://nowhere.invalid";

/** The settings that add routes or metrics, by their keys. */
const OPTIONAL_PARTS: Readonly<Record<string, object>> = {
  "access.oidc": {
    access: {
      oidc: {
        issuer: NOWHERE,
        public_url: NOWHERE,
        client_id: "-",
        client_secret: "-",
        groups: [{ group: "-", role: "read" }],
      },
    },
  },
  "forward.url": { forward: { url: NOWHERE } },
  "langfuse.host": { langfuse: { host: NOWHERE, public_key: "-", secret_key: "-" } },
};

function noPrices(): never {
  throw new Error("Building the features must not read prices.");
}

/** Builds the features to see their routes and metrics. Nothing is started, and the pool never connects. */
function unopenedApp(settings: object): Pick<Parts, "routes" | "registry"> {
  const config = configSchema.parse(settings);
  const log = createLog(config);
  const db = new Database("postgres://nowhere.invalid");
  const ledger = new Ledger({ db, log, pricer: noPrices, projections: () => [], ancestryHours: 1, callsInMemory: 1 });
  const { oidc } = config.access;
  const registry = new Registry();
  const routes: Route[] = [];
  const features = buildFeatures({
    config,
    log,
    db,
    prices: { current: noPrices, read: noPrices, publishFile: noPrices, publishSettings: noPrices },
    ledger,
    authenticator: new Authenticator(db, true, oidc ? new Sessions(db, oidc) : null),
    tls: null,
    registry,
    stopping: new AbortController().signal,
    routes,
    ports: { http: 0, grpc: 0 },
  });
  routes.push(...healthRoutes(ledger), ...features.flatMap((feature) => feature.routes ?? []));
  return { routes, registry };
}

const APPS = [["", {}] as const, ...Object.entries(OPTIONAL_PARTS)].map(([key, settings]) => ({
  app: unopenedApp(settings),
  note: key && ` Only with \`${key}\`.`,
}));

/** All that a server can have of something. Each item comes with a note of the setting that it needs, if any. */
export function inAnyApp<Item>(
  itemsOf: (app: Pick<Parts, "routes" | "registry">) => readonly Item[],
  nameOf: (item: Item) => string,
): { item: Item; note: string }[] {
  const found = new Map<string, { item: Item; note: string }>();
  for (const { app, note } of APPS) {
    for (const item of itemsOf(app)) if (!found.has(nameOf(item))) found.set(nameOf(item), { item, note });
  }
  return [...found.values()];
}
