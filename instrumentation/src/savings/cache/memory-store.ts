import { checkRange } from "../options.ts";
import { type CacheEntry, type CacheStore, closest } from "./store.ts";

export interface MemoryStoreOptions {
  /** 10,000 by default. */
  readonly maxEntries?: number;
  /** Of questions, replies and embeddings together; 64 MiB by default. */
  readonly maxBytes?: number;
}

const bytesOf = (entry: CacheEntry): number =>
  2 * (entry.question.length + entry.reply.length) + (entry.embedding?.byteLength ?? 0);

/** Keeps entries in this process, and evicts the least recently used. */
export function memoryStore({ maxEntries = 10_000, maxBytes = 64 * 1024 * 1024 }: MemoryStoreOptions = {}): CacheStore {
  checkRange("maxEntries", maxEntries, 1);
  checkRange("maxBytes", maxBytes, 1);
  // A Map keeps the order of insertion, so its first entry is the least recently used.
  const entries = new Map<string, CacheEntry>();
  const scopes = new Map<string, Set<CacheEntry>>();
  let bytes = 0;

  const remove = (entry: CacheEntry): void => {
    entries.delete(entry.key);
    bytes -= bytesOf(entry);
    const scope = scopes.get(entry.scope);
    scope?.delete(entry);
    if (scope?.size === 0) scopes.delete(entry.scope);
  };
  const add = (entry: CacheEntry): void => {
    entries.set(entry.key, entry);
    bytes += bytesOf(entry);
    scopes.set(entry.scope, (scopes.get(entry.scope) ?? new Set<CacheEntry>()).add(entry));
  };

  return {
    async get(key) {
      const entry = entries.get(key);
      if (!entry) return undefined;
      remove(entry);
      if (entry.expiresAtMs <= Date.now()) return undefined;
      add(entry);
      return entry;
    },
    nearest: async (scope, embedding, threshold, limit) =>
      closest(scopes.get(scope) ?? [], embedding, threshold, limit),
    async set(entry) {
      if (bytesOf(entry) > maxBytes) return;
      const previous = entries.get(entry.key);
      if (previous) remove(previous);
      add(entry);
      for (const oldest of entries.values()) {
        if (entries.size <= maxEntries && bytes <= maxBytes && oldest.expiresAtMs > Date.now()) break;
        remove(oldest);
      }
    },
    async clear({ tenant, user }) {
      for (const entry of entries.values()) {
        if ((tenant ?? entry.tenant) === entry.tenant && (user ?? entry.user) === entry.user) remove(entry);
      }
    },
  };
}
