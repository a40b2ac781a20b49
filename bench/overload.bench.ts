// Twice the load that the server can take, from exporters that do not wait for each other.
import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { timeIngest, warmUp } from "./support/ingest-run.ts";
import { makeRequests, post } from "./support/load.ts";
import { FULL, report, target } from "./support/measure.ts";
import { withRig } from "./support/rig.ts";

const SECONDS = FULL ? 30 : 10;
const CALLS_PER_REQUEST = 256;

await withRig(async (rig) => {
  const url = await rig.newDatabase();
  const server = await rig.serve(url);
  const db = rig.connect(url);
  await warmUp(server, db);
  // A short run, or one with few exporters, would find less than the server can take.
  const { callsPerSecond } = await timeIngest(server, db, makeRequests(150_000), 300_000, 16);
  const requests = Math.ceil((2 * callsPerSecond * SECONDS) / CALLS_PER_REQUEST);
  const bodies = makeRequests((requests * CALLS_PER_REQUEST) / 2);
  const countCalls = async (): Promise<number> =>
    (await db.query<{ count: number }>("select count(*) from calls")).rows[0]?.count ?? 0;
  const before = await countCalls();

  const agent = new Agent({ keepAlive: true });
  const answers: Promise<number>[] = [];
  const startedAt = performance.now();
  for (const body of bodies) {
    const dueInMs = startedAt + (answers.length / requests) * SECONDS * 1000 - performance.now();
    if (dueInMs > 0) await sleep(dueInMs);
    answers.push(post(server.url, body, agent).catch(() => 0));
  }
  const statuses = await Promise.all(answers).finally(() => agent.destroy());
  const seconds = (performance.now() - startedAt) / 1000;
  const count = (...wanted: number[]): number => statuses.filter((status) => wanted.includes(status)).length;

  report("Offered", 2 * callsPerSecond, "calls/s");
  report("Stored", (count(200) * CALLS_PER_REQUEST) / seconds, "calls/s");
  report("Requests told to retry", (100 * count(429, 503)) / requests, "%");
  target("Other answers", requests - count(200, 429, 503), { atMost: 0 });
  target(
    "Calls stored but not acknowledged, or the reverse",
    Math.abs((await countCalls()) - before - count(200) * CALLS_PER_REQUEST),
    { atMost: 0 },
  );
  target("Peak resident memory in MB", server.peakMb(), { atMost: 300 });
});
