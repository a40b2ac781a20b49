import pg from "pg";
import { errorCode, errorMessage, RetryableError } from "../errors.ts";
import { usd } from "../money.ts";
import type { Queryable, Transaction } from "./queryable.ts";
import { Script } from "./script.ts";

export type { Queryable, Transaction };

const { builtins } = pg.types;
const PARSERS = new Map<number, (text: string) => unknown>([
  [builtins.NUMERIC, usd],
  [builtins.INT8, Number],
  [builtins.BYTEA, (text) => text.slice(2)],
  [builtins.DATE, (text) => text],
]);

const CONNECT_TIMEOUT_MS = 5_000;

/** The code that the SQL function `require_schema` fails with. */
const TOO_OLD = "SL001";

/** A newer release has changed the schema in a way that this code does not survive. Another replica can serve. */
export class TooOldError extends RetryableError {
  constructor(message: string) {
    super("replica_too_old", message, 2);
  }
}

/** Once any statement has found this code too old for the schema, every later one fails with `TooOldError`. */
export class Database implements Queryable {
  readonly url: string;
  readonly #pool: pg.Pool;
  #tooOld: TooOldError | null = null;

  constructor(url: string, connectionsMax = 10) {
    this.url = url;
    this.#pool = new pg.Pool({
      connectionString: url,
      max: connectionsMax,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      application_name: "spanledger",
      types: { getTypeParser: (id: number) => PARSERS.get(id) ?? pg.types.getTypeParser(id) },
    });
    // A lost connection fails the query that is using it. Without listeners it would also end the process.
    this.#pool.on("error", () => {});
    this.#pool.on("connect", (client) => client.on("error", () => {}));
  }

  query<Row extends pg.QueryResultRow = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<pg.QueryResult<Row>> {
    return this.#unlessTooOld(() => this.#pool.query<Row>(text, values));
  }

  /** Commits if `work` returns, and rolls back if it throws. `begin` may set the isolation level. */
  transaction<Result>(work: (tx: Transaction) => Promise<Result>, begin = "begin"): Promise<Result> {
    return this.#withRollback(async (client) => {
      await client.query(begin);
      const result = await work(client);
      await client.query("commit");
      return result;
    });
  }

  /** A transaction whose `begin` and `commit` travel with the statements beside them. */
  script<Result>(work: (script: Script) => Promise<Result>): Promise<Result> {
    return this.#withRollback(async (client) => {
      const script = new Script(client).add("begin");
      const result = await work(script);
      await script.send("commit");
      return result;
    });
  }

  async #unlessTooOld<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#tooOld) throw this.#tooOld;
    try {
      return await work();
    } catch (error) {
      if (errorCode(error) !== TOO_OLD) throw error;
      this.#tooOld = new TooOldError(errorMessage(error));
      throw this.#tooOld;
    }
  }

  #withRollback<Result>(work: (client: Transaction) => Promise<Result>): Promise<Result> {
    return this.#unlessTooOld(() => this.#onOneConnection(work));
  }

  async #onOneConnection<Result>(work: (client: Transaction) => Promise<Result>): Promise<Result> {
    const client = await this.#pool.connect();
    let broken = false;
    try {
      return await work(client);
    } catch (error) {
      broken =
        isUnavailable(error) ||
        (await client.query("rollback").then(
          () => false,
          () => true,
        ));
      throw error;
    } finally {
      client.release(broken);
    }
  }

  /** The pool's connections, and how many callers wait for one. */
  poolUse(): { open: number; idle: number; waiting: number; max: number } {
    const { totalCount, idleCount, waitingCount, options } = this.#pool;
    return { open: totalCount, idle: idleCount, waiting: waitingCount, max: options.max };
  }

  close(): Promise<void> {
    return this.#pool.end();
  }
}

/** Whether the database is away, full, starting or too new for this code, as opposed to refusing this one statement. */
export function isUnavailable(error: unknown): boolean {
  if (error instanceof TooOldError) return true;
  const code = errorCode(error) ?? "";
  if (error instanceof pg.DatabaseError) return /^(08|53|57P|58|25006)/.test(code);
  return (
    /^E[A-Z_]+$/.test(code) ||
    /^(Connection terminated|timeout exceeded|Client .*not queryable)/.test(errorMessage(error))
  );
}

/**
 * The arguments for Postgres's advisory lock functions: `select pg_advisory_xact_lock(${lockKey("fold")})`.
 * The schema is part of the key, so ledgers that share a database do not wait for each other.
 */
export const lockKey = (name: string): string => `hashtext(current_schema()), hashtext(${pg.escapeLiteral(name)})`;

/**
 * For a transaction that looks up rows by key. A young partition has no statistics, and Postgres would rather scan
 * it whole than probe it for a few hundred keys: with 100,000 traces stored, that took its time for a call from 56 to 85 µs.
 */
export const BY_INDEX = "set local enable_seqscan = off; set local jit = off";

/** Hex ids as a `bytea[]` parameter. */
export const byteaArray = (hexIds: readonly string[]): string => `{${hexIds.map((id) => `"\\\\x${id}"`).join(",")}}`;

/** The same as SQL text. Ids are hex, so they need no escaping. */
export const idList = (hexIds: readonly string[]): string => `$ids$${byteaArray(hexIds)}$ids$::bytea[]`;

/** Postgres rolled the transaction back to let another through, so it can simply be run again. */
export const isDeadlock = (error: unknown): boolean => errorCode(error) === "40P01";

/** The function `require_fresh_plan` stopped a report, which can be planned and run again. */
export const isStalePlan = (error: unknown): boolean => errorCode(error) === "SL002";
