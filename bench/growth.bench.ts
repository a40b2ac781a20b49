// Whether ingest slows as the ledger grows. Each ledger holds 90 days, so the current week's indexes grow with it.
import { fillLedger } from "./support/fill.ts";
import { timeIngest, warmUp } from "./support/ingest-run.ts";
import { makeRequests } from "./support/load.ts";
import { FULL, median, report, target } from "./support/measure.ts";
import { withRig } from "./support/rig.ts";

const SMALL = FULL ? 1_000_000 : 50_000;
const CALLS = FULL ? 100_000 : 20_000;

await withRig(async (rig) => {
  const ledgers = [];
  for (const stored of [SMALL, SMALL * 10]) {
    const url = await rig.newDatabase();
    await fillLedger(await rig.open(url), stored);
    ledgers.push({ stored, server: await rig.serve(url), db: rig.connect(url), rates: [] as number[] });
  }
  for (const { server, db } of ledgers) await warmUp(server, db);
  for (let round = 0; round < 3; round += 1) {
    for (const { server, db, rates } of ledgers) {
      await db.query("checkpoint");
      rates.push((await timeIngest(server, db, makeRequests(CALLS / 2), CALLS)).callsPerSecond);
    }
  }
  for (const { stored, rates } of ledgers)
    report(`With ${stored.toLocaleString("en-US")} calls stored`, median(rates), "calls/s");
  const [small = 0, large = 0] = ledgers.map(({ rates }) => median(rates));
  target("Rate at ten times the calls", large / small, { atLeast: 0.8 });
});
