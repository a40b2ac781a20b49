export const UNPRICED_COUNTS = ["unpriced_calls", "failed_calls", "missing_usage_calls"] as const;

export type UnpricedCounts = Readonly<Record<(typeof UNPRICED_COUNTS)[number], number>>;

/**
 * How many calls of a group may have failed without usage. Such a call has no price and can never get one, so it is
 * no reason for a warning. The count is exact for a group of failed calls, and an upper bound for any other.
 */
export const failedWithoutUsage = (counts: UnpricedCounts): number =>
  Math.min(counts.unpriced_calls, counts.failed_calls, counts.missing_usage_calls);

/** The calls whose cost is missing from a group's sum. There are at least this many. */
export const leftOutCalls = (counts: UnpricedCounts): number => counts.unpriced_calls - failedWithoutUsage(counts);

/** Whether a group has calls and none has a price, so that its sum of zero stands for "unknown". */
export const isCostUnknown = ({ calls, unpriced_calls }: { calls: number; unpriced_calls: number }): boolean =>
  calls > 0 && calls === unpriced_calls;
