// Durable ingest through OTLP/HTTP protobuf, beside the COPY floor.
import { postmasterPid } from "../test/support/postgres-process.ts";
import { copyFloor } from "./support/copy-floor.ts";
import { cpuSeconds } from "./support/cpu.ts";
import { timeIngest, warmUp } from "./support/ingest-run.ts";
import { makeRequests } from "./support/load.ts";
import { FULL, median, report, target } from "./support/measure.ts";
import { withRig } from "./support/rig.ts";

const CALLS = 200_000;
const EXPORTERS = 8;
const ROUNDS = FULL ? 3 : 1;

await withRig(async (rig) => {
  const ratios: number[] = [];
  let peakMb = 0;
  for (let round = 0; round < ROUNDS; round += 1) {
    const floor = await copyFloor(await rig.newDatabase(), CALLS);
    const url = await rig.newDatabase();
    const server = await rig.serve(url);
    const db = rig.connect(url);
    await warmUp(server, db);
    const bodies = makeRequests(CALLS / 2);
    await db.query("checkpoint");
    const usedCpu = (): number[] => [server.pid, postmasterPid(rig.directory)].map(cpuSeconds);
    const cpuBefore = usedCpu();
    const { callsPerSecond, durablePerSecond, p99Ms } = await timeIngest(server, db, bodies, CALLS, EXPORTERS);
    const [serverUs = 0, postgresUs = 0] = usedCpu().map((used, n) => ((used - (cpuBefore[n] ?? 0)) * 1e6) / CALLS);
    report("COPY floor", floor, "rows/s");
    report("Durable ingest", durablePerSecond, "calls/s");
    report("  with the last fold counted too", callsPerSecond, "calls/s");
    report("Acknowledgement, p99", p99Ms, "ms");
    report("CPU a call, server", serverUs, "µs");
    report("CPU a call, Postgres", postgresUs, "µs");
    ratios.push(durablePerSecond / floor);
    peakMb = Math.max(peakMb, server.peakMb());
    await server.stop();
  }
  target("Durable ingest over the COPY floor", median(ratios), { atLeast: 0.5 });
  target("Peak resident memory in MB", peakMb, { atMost: 300 });
});
