import { checkRange, importPeer } from "../options.ts";
import { type CacheEntry, type CacheStore, closest } from "./store.ts";

/** A `pg` pool, or anything that queries like one. */
export interface Queryable {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

export interface PostgresStoreOptions {
  /** The app's own pool. Give this or `connectionString`. */
  readonly pool?: Queryable;
  readonly connectionString?: string;
  /** Made on first use; "spanledger_cache" by default. */
  readonly table?: string;
  /** 10,000 by default. */
  readonly maxEntries?: number;
}

export interface PostgresStore extends CacheStore {
  /** Closes the connections that the store opened itself. */
  close(): Promise<void>;
}

interface OwnPool extends Queryable {
  on(event: "error", listener: () => void): void;
  end(): Promise<void>;
}

const SIGNATURE_BITS = 256;
/** How many entries, taken by signature, have their similarity worked out exactly. */
const CANDIDATES = 32;

/**
 * Which side of each of a fixed set of random planes the vector lies on. Vectors at a small angle differ in few bits,
 * so plain Postgres can shortlist a scope by counting bits, with no extension and without sending every vector.
 */
function signatureOf(embedding: Float32Array): string {
  let state = 0x9e3779b9;
  let bits = "";
  for (let plane = 0; plane < SIGNATURE_BITS; plane += 1) {
    let side = 0;
    for (const component of embedding) {
      // Xorshift: the planes must be the same in every process.
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      side += component * state;
    }
    bits += side > 0 ? "1" : "0";
  }
  return bits;
}

// Both columns are text, so that the app's own type parsers have no say in how they are read.
const ENTRY = "entry, encode(embedding, 'base64') as embedding";

function entryOf(row: unknown): CacheEntry {
  const { entry, embedding } = row as { entry: string; embedding: string | null };
  const bytes = embedding === null ? null : Uint8Array.from(Buffer.from(embedding, "base64"));
  return { ...JSON.parse(entry), embedding: bytes && new Float32Array(bytes.buffer) };
}

async function openPool(connectionString: string | undefined): Promise<OwnPool> {
  const pg = await importPeer<{ default: { Pool: new (options: object) => OwnPool } }>("pg");
  const pool = new pg.default.Pool({ connectionString, max: 4, connectionTimeoutMillis: 5_000, allowExitOnIdle: true });
  // Without a listener, losing an idle connection would end the app.
  pool.on("error", () => {});
  return pool;
}

/** Keeps entries in Postgres 14 or later, shared by every process of the app. It holds prompts and replies. */
export function postgresStore(options: PostgresStoreOptions): PostgresStore {
  const { pool, connectionString, table = "spanledger_cache", maxEntries = 10_000 } = options;
  if (!pool === !connectionString) throw new TypeError("postgresStore needs either a pool or a connectionString.");
  if (!/^[a-z_][a-z0-9_]{0,49}$/.test(table)) {
    throw new TypeError("table must be up to 50 lower-case letters, digits and underscores.");
  }
  checkRange("maxEntries", maxEntries, 1);
  // Eviction walks the whole index, so a large store runs it less often and may be 0.1 % over its size.
  const writesPerEviction = Math.ceil(maxEntries / 1_000);
  let writes = 0;
  let ownPool: Promise<OwnPool> | undefined;
  let ready: Promise<Queryable> | undefined;

  const prepare = async (): Promise<Queryable> => {
    if (!pool) ownPool ??= openPool(connectionString);
    const db = pool ?? ((await ownPool) as OwnPool);
    // One transaction, in which the lock keeps processes that start together from racing to make the table.
    await db.query(`
      do $$ begin
        perform pg_advisory_xact_lock(hashtext('${table}'));
        if to_regclass('"${table}"') is not null then return; end if;
        create table "${table}" (
          key text primary key,
          scope text not null,
          tenant_id text,
          user_id text,
          expires_at timestamptz not null,
          used_at timestamptz not null,
          signature bit(${SIGNATURE_BITS}),
          embedding bytea,
          entry text not null
        );
        create index on "${table}" (scope);
        create index on "${table}" (used_at);
        create index on "${table}" (expires_at);
      end $$`);
    return db;
  };
  const query = async (text: string, values: unknown[]): Promise<unknown[]> => {
    ready ??= prepare().catch((error: unknown) => {
      ready = undefined;
      throw error;
    });
    return (await (await ready).query(text, values)).rows;
  };

  return {
    async get(key) {
      const sql = `update "${table}" set used_at = now() where key = $1 and expires_at > $2 returning ${ENTRY}`;
      return (await query(sql, [key, new Date()])).map(entryOf)[0];
    },
    async nearest(scope, embedding, threshold, limit) {
      const rows = await query(
        `select ${ENTRY} from (
           select entry, embedding from "${table}" where scope = $1 and expires_at > $2 and signature is not null
           order by bit_count(signature # $3::bit(${SIGNATURE_BITS})) limit ${CANDIDATES}
         ) as candidates`,
        [scope, new Date(), signatureOf(embedding)],
      );
      return closest(rows.map(entryOf), embedding, threshold, limit);
    },
    async set({ embedding, ...entry }) {
      await query(
        `insert into "${table}" values ($1, $2, $3, $4, $5, now(), $6, $7, $8)
         on conflict (key) do update set (user_id, expires_at, used_at, signature, embedding, entry) =
           (excluded.user_id, excluded.expires_at, excluded.used_at, excluded.signature, excluded.embedding, excluded.entry)`,
        [
          entry.key,
          entry.scope,
          entry.tenant,
          entry.user,
          new Date(entry.expiresAtMs),
          embedding && signatureOf(embedding),
          embedding && Buffer.from(embedding.buffer, embedding.byteOffset, embedding.byteLength),
          JSON.stringify(entry),
        ],
      );
      writes += 1;
      // The first write evicts too, or short-lived processes would never do so.
      if ((writes - 1) % writesPerEviction !== 0) return;
      await query(
        `delete from "${table}"
         where expires_at <= $1 or used_at <= (select used_at from "${table}" order by used_at desc offset $2 limit 1)`,
        [new Date(), Math.floor(maxEntries)],
      );
    },
    async clear({ tenant = null, user = null }) {
      const sql = `delete from "${table}" where ($1::text is null or tenant_id = $1) and ($2::text is null or user_id = $2)`;
      await query(sql, [tenant, user]);
    },
    async close() {
      await (await ownPool?.catch(() => undefined))?.end();
    },
  };
}
