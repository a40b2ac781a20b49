import type { Worth } from "../worth.ts";

export interface CacheEntry {
  /** A hash of the scope and the question. */
  readonly key: string;
  /** A hash of all that must be equal for two calls to share a reply. Only entries of one scope are compared. */
  readonly scope: string;
  readonly tenant: string | null;
  /** Whose call made the entry, so that it can be erased. */
  readonly user: string | null;
  readonly question: string;
  /** Of length 1. Null for an entry that only an equal question may hit. */
  readonly embedding: Float32Array | null;
  /** The reply, as JSON in a form that only the cache reads. */
  readonly reply: string;
  readonly worth: Worth;
  readonly expiresAtMs: number;
}

export interface EntryFilter {
  readonly tenant?: string;
  readonly user?: string;
}

/** Where entries live. A store never gives out an expired entry, and keeps itself within its size. */
export interface CacheStore {
  /** Also counts as a use of the entry, which puts off its eviction. */
  get(key: string): Promise<CacheEntry | undefined>;
  /** Up to `limit` entries of the scope with at least this cosine similarity, the closest first. */
  nearest(scope: string, embedding: Float32Array, threshold: number, limit: number): Promise<CacheEntry[]>;
  set(entry: CacheEntry): Promise<void>;
  /** Removes the entries that match every field given. */
  clear(filter: EntryFilter): Promise<void>;
}

export function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let index = 0; index < a.length; index += 1) sum += (a[index] ?? 0) * (b[index] ?? 0);
  return sum;
}

/** Rounding to 32 bits can leave a vector's similarity to itself just under 1. */
const ROUNDING = 1e-6;

export function closest(
  entries: Iterable<CacheEntry>,
  to: Float32Array,
  threshold: number,
  limit: number,
): CacheEntry[] {
  const matches: { entry: CacheEntry; similarity: number }[] = [];
  const now = Date.now();
  for (const entry of entries) {
    if (entry.embedding?.length !== to.length || entry.expiresAtMs <= now) continue;
    const similarity = dot(entry.embedding, to);
    if (similarity + ROUNDING >= threshold) matches.push({ entry, similarity });
  }
  return matches
    .sort((a, b) => b.similarity - a.similarity)
    .slice(0, limit)
    .map(({ entry }) => entry);
}
