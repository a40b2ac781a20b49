import type { Price, PricedFacts } from "./price.ts";

export interface Saved {
  readonly saved_by_cache_usd: bigint | null;
  readonly saved_by_cascade_usd: bigint | null;
  readonly saved_by_compression_usd: bigint | null;
}

/** What each technique saved on one call that carries `spanledger.saving.*` attributes. */
export function savedBy(
  _saving: Readonly<Record<string, string>>,
  _facts: PricedFacts,
  _price: Price,
  _priceOf: (facts: PricedFacts) => Price,
): Saved {
  return { saved_by_cache_usd: null, saved_by_cascade_usd: null, saved_by_compression_usd: null };
}
