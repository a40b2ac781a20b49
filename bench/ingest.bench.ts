// Durable ingest through OTLP/HTTP protobuf, beside the COPY floor.
import { postmasterPid } from "../test/support/postgres-process.ts";
import { copyFloor } from "./support/copy-floor.ts";
import { cpuSeconds } from "./support/cpu.ts";
import { timeIngest, warmUp } from "./support/ingest-run.ts";
import { makeRequests } from "./support/load.ts";
import { FULL, median, report, target } from "./support/measure.ts";
import { type Rig, withRig } from "./support/rig.ts";

const CALLS = 200_000;
const EXPORTERS = 8;
const ROUNDS = FULL ? 7 : 1;

async function timeRound(rig: Rig) {
  const url = await rig.newDatabase();
  const server = await rig.serve(url);
  const db = rig.connect(url);
  await warmUp(server, db);
  const bodies = makeRequests(CALLS / 2);
  await db.query("checkpoint");
  const usedCpu = (): number[] => [server.pid, postmasterPid(rig.directory)].map(cpuSeconds);
  const cpuBefore = usedCpu();
  const rates = await timeIngest(server, db, bodies, CALLS, EXPORTERS);
  const [serverUs = 0, postgresUs = 0] = usedCpu().map((used, n) => ((used - (cpuBefore[n] ?? 0)) * 1e6) / CALLS);
  const peakMb = server.peakMb();
  await server.stop();
  // Or autovacuum would work on it while the floor is timed.
  await rig.dropDatabase(url);
  return { ...rates, serverUs, postgresUs, peakMb };
}

type Round = Awaited<ReturnType<typeof timeRound>> & { floor: number };

await withRig(async (rig) => {
  const floorUrl = await rig.newDatabase();
  const rounds: Round[] = [];
  let floorBefore = await copyFloor(floorUrl, CALLS);
  while (rounds.length < ROUNDS) {
    const round = await timeRound(rig);
    // The machine's speed drifts, so a round is compared with the floors on both sides of it.
    const floorAfter = await copyFloor(floorUrl, CALLS);
    const floor = (floorBefore + floorAfter) / 2;
    floorBefore = floorAfter;
    rounds.push({ ...round, floor });
    report(`Round ${rounds.length}, durable ingest over the floor`, round.durablePerSecond / floor, "times");
  }
  const typical = (figure: (round: Round) => number): number => median(rounds.map(figure));
  const show = (label: string, key: keyof Round, unit: string): void =>
    report(
      label,
      typical((round) => round[key]),
      unit,
    );
  show("COPY floor", "floor", "rows/s");
  show("Durable ingest", "durablePerSecond", "calls/s");
  show("  with the last fold counted too", "callsPerSecond", "calls/s");
  show("Acknowledgement, p99", "p99Ms", "ms");
  show("CPU a call, server", "serverUs", "µs");
  show("CPU a call, Postgres", "postgresUs", "µs");
  report(
    "With the last fold, over the floor",
    typical((round) => round.callsPerSecond / round.floor),
    "times",
  );
  target(
    "Durable ingest over the COPY floor",
    typical((round) => round.durablePerSecond / round.floor),
    { atLeast: 0.5 },
  );
  target("Peak resident memory in MB", Math.max(...rounds.map((round) => round.peakMb)), { atMost: 300 });
});
