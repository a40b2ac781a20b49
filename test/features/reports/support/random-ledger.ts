import fc from "fast-check";
import type { App } from "../../../../src/app/app.ts";
import { tendDeferredTotals } from "../../../../src/ledger/rollups/deferred.ts";
import type { Owners } from "../../../../src/model/owners.ts";
import { CALL_KINDS } from "../../../../src/model/reading.ts";
import { reading } from "../../../support/spans.ts";

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;

export const ZONES = [
  "UTC",
  "Asia/Kolkata",
  "Asia/Kathmandu",
  "America/New_York",
  "Europe/London",
  "Australia/Lord_Howe",
  "Pacific/Kiritimati",
  "America/Santiago",
];

/** The values that each field takes, besides null. The long ones do not compress, and overflow an index entry. */
const long = (seed: number) =>
  Array.from({ length: 512 }, (_, index) => String.fromCharCode(0x4e00 + ((seed * 7919 + index ** 3) % 20_000))).join(
    "",
  );
export const OWNER_VALUES: Record<string, string[]> = {
  tenant_id: ["acme", "globex"],
  project_id: ["search", 'a,"b"', long(1)],
  user_id: ["user-1", "user-2", "user-3", "=1+1", long(2)],
  session_id: ["s1", "s2", "s3", "s4", "s5", "s6"],
  agent_name: ["planner", "coder", long(3)],
  feature: ["chat", "null", long(4)],
  operation: ["summarise", "classify"],
  task_id: ["t1", "t2", "t3", "t4"],
  job_type: ["nightly"],
  node: ["plan", "act"],
  request_id: ["r1", "r2", "r3"],
  actor_type: ["user", "api_key"],
  "tag.team": ["red", "blue"],
};

// Month ends, and the days on which clocks change in the zones above.
const PAST_DAYS = ["2025-03-30", "2025-04-06", "2025-11-01"].map(Date.parse);

/** Often exactly on the edge of a bucket, or a millisecond to either side. */
const near = (daysMs: number[]) =>
  fc
    .tuple(
      fc.constantFrom(...daysMs),
      fc.oneof(fc.integer({ min: -192, max: 192 }), fc.constantFrom(-96, 0, 96, -22, -23)),
      fc.oneof(fc.constantFrom(0, -1, 1), fc.nat(15 * MINUTE_MS)),
    )
    .map(([dayMs, quarters, ms]) => dayMs + quarters * 15 * MINUTE_MS + ms);

export const pastInstants = near(PAST_DAYS);

const todayMs = Math.floor(Date.now() / DAY_MS) * DAY_MS;
const recentInstants = near([1, 2, 8, 33].map((days) => todayMs - days * DAY_MS)).map((ms) => Math.min(ms, Date.now()));

const owners = fc
  .record(
    Object.fromEntries(
      Object.entries(OWNER_VALUES).map(([field, values]) => [field, fc.constantFrom(undefined, ...values)]),
    ),
  )
  .map((drawn) => Object.fromEntries(Object.entries(drawn).filter(([, value]) => value !== undefined)) as Owners);

const tokens = (most: number) => fc.option(fc.nat(most), { freq: 4 });

const calls = fc.record({
  startMs: fc.oneof(pastInstants, pastInstants, recentInstants),
  latencyMs: fc.nat(9_000),
  owners,
  parentOwners: fc.option(owners, { freq: 2 }),
  record: fc.record({
    requestedModel: fc.constantFrom("gpt-4o-mini", "gpt-4o", "house-model", null),
    callKind: fc.constantFrom(...CALL_KINDS),
    promptTokens: fc.option(fc.integer({ min: 500, max: 9_000 }), { freq: 4 }),
    completionTokens: tokens(900),
    cacheReadTokens: tokens(500),
    reportedCostUsd: fc.option(
      fc.nat(999_999_999).map((units) => `0.000${String(units).padStart(9, "0")}`),
      { freq: 2 },
    ),
    failed: fc.constantFrom(false, false, true),
  }),
});

/**
 * Records random calls in three rounds, and folds after the first two. Parents come a round after their calls
 * and change who pays, so the rollups and the journal both hold calls that have been taken back.
 */
export async function recordRandomLedger(app: App, seed: number, count = 240) {
  const drawn = fc.sample(calls, { seed, numRuns: count, unbiased: true });
  let parents: ReturnType<typeof reading>[] = [];
  for (const round of [0, 1, 2]) {
    const late = parents;
    parents = [];
    const readings = drawn.flatMap(({ startMs, latencyMs, owners, parentOwners, record }, index) => {
      if (index % 3 !== round) return [];
      const traceId = (index + 1).toString(16).padStart(32, "0");
      const parent = reading({ traceId, startMs, owners: parentOwners ?? {}, record: null });
      parents.push(parent);
      return reading({ traceId, parentSpanId: parent.spanId, startMs, endMs: startMs + latencyMs, owners, record });
    });
    await app.ledger.record([...late, ...readings], null);
    // The first two rounds reach the deferred totals by different ways, and the last stays in the journal.
    if (round === 1) await tendDeferredTotals(app.db);
    if (round < 2) await app.ledger.fold();
  }
}
