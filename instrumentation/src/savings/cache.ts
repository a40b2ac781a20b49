import { currentAttribution } from "../attribution/scope.ts";
import { recordUsage } from "../record-usage.ts";
import { inSpan } from "../spans/in-span.ts";
import { checkEmbedder, type Embedder, unitVector } from "./cache/embedder.ts";
import { type CacheKey, keyOf } from "./cache/key.ts";
import { memoryStore } from "./cache/memory-store.ts";
import { isNearMiss } from "./cache/near-miss.ts";
import { restore } from "./cache/restore.ts";
import { serialize } from "./cache/serialize.ts";
import type { CacheEntry, CacheStore, EntryFilter } from "./cache/store.ts";
import { checkRange, failureReporter, type OnError, type Send, SetupError, within } from "./options.ts";
import { modelOf } from "./request.ts";
import { attributesOf, WorthWatcher } from "./worth.ts";

export { type Embedder, type LocalEmbedderOptions, localEmbedder } from "./cache/embedder.ts";
export { type MemoryStoreOptions, memoryStore } from "./cache/memory-store.ts";
export { type PostgresStore, type PostgresStoreOptions, postgresStore } from "./cache/postgres-store.ts";
export type { CacheEntry, CacheStore, EntryFilter };

export interface CacheOptions {
  /** `localEmbedder()` or the app's own function. Without one, only equal questions match. */
  readonly embed?: Embedder;
  /** The least cosine similarity of a hit; 0.95 by default. */
  readonly threshold?: number;
  /** Whether a similar question must also be a plain rewording, with nothing added or changed; true by default. */
  readonly refuseNearMisses?: boolean;
  /** One hour by default. */
  readonly ttlSeconds?: number;
  /** `memoryStore()` by default. */
  readonly store?: CacheStore;
  /** Lets one user's reply answer another user of the same tenant; false by default. */
  readonly shareAcrossUsers?: boolean;
  /** Keeps entries apart by whatever else the request does not show, such as the endpoint that `send` calls. */
  readonly namespace?: string;
  /** How long a look-up, or a write, may hold up the call; 2,000 by default. */
  readonly timeoutMs?: number;
  readonly onError?: OnError;
}

export interface CacheCallOptions<Reply> {
  /** Whether a reply is worth keeping. All are by default. */
  readonly storeIf?: (reply: Reply) => boolean;
}

export interface CacheStats {
  exactHits: number;
  semanticHits: number;
  misses: number;
  /** Failures that were worked around. */
  errors: number;
}

export interface Cache {
  /** Returns a copy of an earlier reply if there is one to this question; otherwise sends the request. */
  call<Request extends object, Reply>(
    request: Request,
    send: Send<Request, Reply>,
    options?: CacheCallOptions<Reply>,
  ): Promise<Reply>;
  /** Removes a tenant's entries, a user's, or all. */
  clear(filter?: EntryFilter): Promise<void>;
  stats(): CacheStats;
}

/** Embedding models read only the start of a long text, so two long questions could look equal and not be. */
const SEMANTIC_LENGTH_MAX = 500;
const CANDIDATES_MAX = 5;

/** Filled in step by step, so that what was done before a failure or a timeout still serves to store the reply. */
interface Lookup {
  place?: CacheKey & Pick<CacheEntry, "tenant" | "user">;
  embedding?: Float32Array;
}

interface Hit {
  readonly entry: CacheEntry;
  readonly kind: "exact" | "semantic";
}

function recordHit({ entry: { worth }, kind }: Hit): void {
  recordUsage({
    provider: worth.provider,
    model: worth.model ?? "unknown",
    inputTokens: 0,
    outputTokens: 0,
    costUsd: 0,
    serviceTier: "cache",
    attributes: attributesOf({ ...worth.marks, cache_hit: kind }),
  });
}

export function createCache(options: CacheOptions = {}): Cache {
  const { embed, store = memoryStore(), shareAcrossUsers = false, refuseNearMisses = true } = options;
  const threshold = checkRange("threshold", options.threshold ?? 0.95, 0, 1);
  const ttlSeconds = checkRange("ttlSeconds", options.ttlSeconds ?? 3_600, 0.001, 10 * 365 * 86_400);
  const timeoutMs = checkRange("timeoutMs", options.timeoutMs ?? 2_000, 1, 3_600_000);
  checkEmbedder(embed);
  const stats: CacheStats = { exactHits: 0, semanticHits: 0, misses: 0, errors: 0 };
  const report = failureReporter("cache", options.onError);
  const fail = (error: unknown): void => {
    stats.errors += 1;
    report(error);
  };

  const placeOf = (request: object): NonNullable<Lookup["place"]> => {
    const { tenant = null, user = null } = currentAttribution();
    // Calls with no user could be anybody's, so treating them as one user would cross users without being told to.
    if (user === null && !shareAcrossUsers) {
      throw new SetupError("The call has no user: wrap it in withAttribution({ user }), or set shareAcrossUsers.");
    }
    const owner = [tenant, shareAcrossUsers ? null : [user], options.namespace, embed?.model];
    return { ...keyOf(request, owner), tenant, user };
  };

  const find = async (request: object, lookup: Lookup): Promise<Hit | undefined> => {
    lookup.place = placeOf(request);
    const { key, scope, question } = lookup.place;
    const equal = await store.get(key);
    if (equal) return { entry: equal, kind: "exact" };
    // The vector of a text is no answer to a similar text.
    const isEmbedding = /embed/i.test(modelOf(request) ?? "");
    if (!embed || isEmbedding || question === "" || question.length > SEMANTIC_LENGTH_MAX) return undefined;
    // The app's own embedder may be a paid model, whose calls then count against the cache.
    const vector = await inSpan("cache embedding", attributesOf({ overhead: "cache" }), async () => embed(question));
    lookup.embedding = unitVector(vector);
    const candidates = await store.nearest(scope, lookup.embedding, threshold, CANDIDATES_MAX);
    const match = candidates.find((entry) => !refuseNearMisses || !isNearMiss(entry.question, question));
    const entry = match && (await store.get(match.key));
    return entry && { entry, kind: "semantic" };
  };

  return {
    async call(request, send, { storeIf = () => true } = {}) {
      const lookup: Lookup = {};
      try {
        const hit = await within(timeoutMs, "The look-up", find(request, lookup));
        if (hit) {
          const reply = (await restore(hit.entry.reply)) as Awaited<ReturnType<typeof send>>;
          recordHit(hit);
          stats[`${hit.kind}Hits`] += 1;
          return reply;
        }
      } catch (error) {
        fail(error);
      }

      stats.misses += 1;
      const watcher = new WorthWatcher();
      const reply = await watcher.watch(async () => send(request));
      try {
        if (!lookup.place || reply == null || !storeIf(reply)) return reply;
        const { json, callsTools } = serialize(reply);
        const entry: CacheEntry = {
          ...lookup.place,
          embedding: callsTools ? null : (lookup.embedding ?? null),
          reply: json,
          worth: watcher.worthOf(request, reply),
          expiresAtMs: Date.now() + ttlSeconds * 1_000,
        };
        await within(timeoutMs, "The write", store.set(entry));
      } catch (error) {
        fail(error);
      }
      return reply;
    },
    clear: (filter = {}) => store.clear(filter),
    stats: () => ({ ...stats }),
  };
}
