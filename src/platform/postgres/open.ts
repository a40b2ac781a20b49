import { errorCode, errorMessage, UserError } from "../errors.ts";
import type { Log } from "../log.ts";
import { type RetryPolicy, retry } from "../retry.ts";
import { Database, isUnavailable } from "./database.ts";
import { holdEmbeddedPostgres } from "./embedded.ts";
import { migrate } from "./migrate.ts";

const VERSION_MIN = 150_000;
const STARTING_UP = "57P03";
const RECOVERY_RETRIES: RetryPolicy = { firstMs: 200, maxMs: 200, patienceMs: 120_000 };

/** The URL's host and database, without its password. */
function placeOf(url: string): string {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new UserError("bad_database_url", "DATABASE_URL must look like postgres://user:password@host:5432/database.");
  }
  return url.replace(/^.*(@|:\/\/)/, "").replace(/\?.*/, "");
}

/** The database did not answer, and may later. A server waits for it, and a command ends with this message. */
export class DatabaseAwayError extends UserError {
  constructor(place: string, cause: string) {
    const advice = "start it, or check the address in DATABASE_URL";
    super("database_unavailable", `Cannot reach the Postgres at ${place} (${cause}): ${advice}.`, 503);
  }
}

/** Node's own `ERR_` codes, as for a malformed URL or a certificate for another name, do not pass with time. */
const isAway = (error: unknown): boolean =>
  !(error instanceof UserError) && isUnavailable(error) && !errorCode(error)?.startsWith("ERR_");

async function checkServer(db: Database): Promise<void> {
  const place = placeOf(db.url);
  const ask = () =>
    db.query<{ version: number; encoding: string }>(
      "select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding",
    );
  try {
    const { rows } = await retry(RECOVERY_RETRIES, ask, { when: (error) => errorCode(error) === STARTING_UP });
    if ((rows[0]?.version ?? 0) < VERSION_MIN) throw new Error("it is older than Postgres 15");
    if (rows[0]?.encoding !== "UTF8") throw new Error("its encoding is not UTF8");
  } catch (error) {
    if (isAway(error)) throw new DatabaseAwayError(place, errorMessage(error));
    const message = `Cannot use the Postgres at ${place} (${errorMessage(error)}): correct DATABASE_URL.`;
    throw new UserError("bad_database_url", message);
  }
}

export interface DatabaseSettings {
  /** Where the embedded database keeps its files. */
  readonly data_dir: string;
  readonly database: { readonly url?: string; readonly embedded_port?: number; readonly connections_max: number };
}

export interface OpenDatabase {
  readonly db: Database;
  close(): Promise<void>;
}

/** Connects to the configured Postgres, else the embedded one, and runs `prepare`: by default, the migrations. */
export async function openDatabase(
  config: DatabaseSettings,
  log: Log,
  prepare: (db: Database) => Promise<unknown> = (db) => migrate(db, log),
): Promise<OpenDatabase> {
  const { url, embedded_port, connections_max } = config.database;
  const embedded = url === undefined ? await holdEmbeddedPostgres(config.data_dir, log, embedded_port) : null;
  const db = new Database(embedded?.url ?? url ?? "", connections_max);
  const close = (): Promise<void> => db.close().finally(() => embedded?.release());
  try {
    await checkServer(db);
    await prepare(db);
    return { db, close };
  } catch (error) {
    await close();
    if (errorCode(error) !== "42501") throw error;
    const advice = "grant the user in DATABASE_URL the CREATE right on its schema";
    throw new UserError("no_permission", `Cannot create the tables (${errorMessage(error)}): ${advice}.`);
  }
}
