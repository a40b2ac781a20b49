// One long trace sent a span at a time. In linear time its last quarter takes as long as its first.
import { randomBytes } from "node:crypto";
import { warmUp } from "./support/ingest-run.ts";
import { type BenchSpan, callAttributes, encodeRequest, sendAll } from "./support/load.ts";
import { FULL, report, target } from "./support/measure.ts";
import { withRig } from "./support/rig.ts";

const SPANS = FULL ? 20_000 : 4_000;

/** The root first, then every other span a call. `parentOf` gives a span's parent by position. */
function traceOf(parentOf: (position: number) => number): BenchSpan[] {
  const traceId = randomBytes(16);
  const ids = Array.from({ length: SPANS }, () => randomBytes(8));
  const startMs = Date.now();
  return ids.map((spanId, n) => {
    const attributes = n === 0 ? { "user.id": "user-1" } : n % 2 ? callAttributes() : {};
    return {
      traceId,
      spanId,
      parent: n > 0 ? ids[parentOf(n)] : undefined,
      name: "step",
      startMs: startMs + n,
      attributes,
    };
  });
}

const SHAPES = {
  "Flat, root first": traceOf(() => 0),
  "Chain, children first": traceOf((n) => n - 1).reverse(),
};

await withRig(async (rig) => {
  const url = await rig.newDatabase();
  const server = await rig.serve(url);
  const db = rig.connect(url);
  await warmUp(server, db);
  for (const [name, spans] of Object.entries(SHAPES)) {
    const bodies = spans.map((span) => encodeRequest([span]));
    const quarters: number[] = [];
    for (let first = 0; first < SPANS; first += SPANS / 4) {
      quarters.push((await sendAll(server.url, bodies.slice(first, first + SPANS / 4), 1)).seconds);
    }
    const owned = await db.query("select 1 from calls where trace_id = $1 and user_id = 'user-1'", [spans[0]?.traceId]);
    if (owned.rowCount !== SPANS / 2)
      throw new Error(`${owned.rowCount} calls have the root's user, not ${SPANS / 2}.`);
    report(`${name}, ${SPANS} spans`, (quarters.reduce((sum, seconds) => sum + seconds) * 1000) / SPANS, "ms a span");
    target("  last quarter over the first", (quarters[3] ?? 0) / (quarters[0] ?? 0), { atMost: 1.5 });
  }
  target("Peak resident memory in MB", server.peakMb(), { atMost: 300 });
});
