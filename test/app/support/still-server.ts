import { openApp } from "../../../src/app/app.ts";
import { configSchema } from "../../../src/app/config/schema.ts";
import type { Role } from "../../../src/platform/access/caller.ts";
import { createKey } from "../../../src/platform/access/keys.ts";
import { createHttpServer } from "../../../src/platform/http/http-server.ts";
import type { Queryable } from "../../../src/platform/postgres/database.ts";
import { validate } from "../../../src/platform/validate.ts";
import { checkAnswer } from "../../support/answers.ts";
import { cleanUp, temporaryDirectory } from "../../support/cleanup.ts";
import { clientFor } from "../../support/client.ts";
import { freshDatabaseUrl } from "../../support/database.ts";

/** A server whose background work can be stopped, after which only a request can change its database. */
export async function startStillServer(settings: Record<string, unknown>) {
  const base = { grpc_port: 0, data_dir: temporaryDirectory(), database: { url: await freshDatabaseUrl() } };
  const app = await openApp(validate(configSchema, { ...base, ...settings }, "settings"), {
    debug() {},
    info() {},
    warn() {},
    error: console.error,
  });
  const stops = [];
  for (const feature of app.features) if (feature.start) stops.push(await feature.start());
  stops.push(app.ledger.start());
  const keepStill = async () => {
    for (const stop of stops.splice(0)) await stop();
  };
  const http = createHttpServer(app, app.routes);
  cleanUp(async () => {
    app.beginStopping();
    await keepStill();
    http.server.closeAllConnections();
    await http.close();
    await app.close();
  });
  const url = await http.listen({ host: "127.0.0.1", port: 0 });
  return {
    ...clientFor(url, (reply) => checkAnswer(app.routes, reply)),
    app,
    keepStill,
    key: async (role: Role, tenant?: string) => (await createKey(app.db, { role, tenant }, "test")).secret,
  };
}

/** A digest of the rows of every table that there is, by its name. */
export async function contentOf(db: Queryable) {
  const tables = await db.query("select tablename from pg_tables where schemaname = current_schema()");
  const digests = tables.rows.map(
    ({ tablename }) =>
      `select '${tablename}' as name, md5(string_agg(one::text, '' order by one::text)) as digest from "${tablename}" one`,
  );
  const { rows } = await db.query(digests.join(" union all "));
  return Object.fromEntries(rows.map(({ name, digest }) => [name, digest]));
}
