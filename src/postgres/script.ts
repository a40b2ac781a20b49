import pg from "pg";
import type { Queryable, Transaction } from "./database.ts";

/** Makes the bytes for a COPY, given the last row that the statements before it returned. If it throws, they fail. */
export type Feed<Row> = (lastRow: Row) => Buffer;

const COPY_DATA = 0x64;
const COPY_DONE = Buffer.from("c\0\0\0\x04", "latin1");

/** What the driver has for COPY, but its types leave out. */
type CopyConnection = pg.Connection & { sendCopyFail(reason: string): void };

class FedQuery extends pg.Query {
  readonly #feeds: Feed<never>[];
  #lastRow: unknown;
  failure: unknown;

  constructor(text: string, feeds: Feed<never>[]) {
    super(text);
    this.#feeds = feeds;
    this.on("row", (row) => {
      this.#lastRow = row;
    });
  }

  /** Postgres would take the bytes before it asks for them, but PgBouncer would then never free the connection. */
  handleCopyInResponse(connection: CopyConnection): void {
    try {
      const bytes = (this.#feeds.shift() as Feed<unknown>)(this.#lastRow);
      const head = Buffer.alloc(5, COPY_DATA);
      head.writeInt32BE(bytes.length + 4, 1);
      connection.stream.cork();
      for (const part of [head, bytes, COPY_DONE]) connection.stream.write(part);
      connection.stream.uncork();
    } catch (error) {
      this.failure = error;
      connection.sendCopyFail("the writer gave it up");
    }
  }
}

/**
 * Statements that are sent together, and stop at the first that fails. Between round trips a connection waits for a
 * busy event loop, with its locks held and its core idle, so ingest makes as few as it can.
 */
export class Script implements Queryable {
  readonly #tx: Transaction;
  #statements: string[] = [];
  #feeds: Feed<never>[] = [];

  constructor(tx: Transaction) {
    this.#tx = tx;
  }

  /** The text can have no parameters. */
  add(sql: string): this {
    this.#statements.push(sql);
    return this;
  }

  /** A binary COPY into all the columns of a table. */
  copy<Row>(table: string, feed: Feed<Row>): this {
    this.#feeds.push(feed);
    return this.add(`copy ${table} from stdin (format binary)`);
  }

  /** Sends the statements that wait, and then this one. */
  async query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<pg.QueryResult<Row>> {
    await this.send();
    return this.#tx.query<Row>(text, values);
  }

  async send(): Promise<void> {
    if (this.#statements.length === 0) return;
    const query = new FedQuery(this.#statements.join(";\n"), this.#feeds);
    this.#statements = [];
    this.#feeds = [];
    await new Promise((resolve, reject) => {
      query.on("end", resolve).on("error", (error) => reject(query.failure ?? error));
      this.#tx.query(query);
    });
  }
}
