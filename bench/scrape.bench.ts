// A scrape reads totals, never calls, so ten times the rows must not make it slower.
import { fillLedger } from "./support/fill.ts";
import { elapsedMs, FULL, median, report, target } from "./support/measure.ts";
import { type BenchServer, withRig } from "./support/rig.ts";

const ROWS = FULL ? 200_000 : 10_000;
const SCRAPES = 100;

await withRig(async (rig) => {
  const ledgers: { rows: number; server: BenchServer; timesMs: number[] }[] = [];
  for (const rows of [ROWS, 10 * ROWS]) {
    const url = await rig.newDatabase();
    await fillLedger(await rig.open(url), rows);
    const server = await rig.serve(url);
    const text: string = await server.get("/metrics");
    const counted = [...text.matchAll(/^spanledger_calls_total\{.*\} (\d+)$/gm)];
    if (counted.reduce((sum, [, calls]) => sum + Number(calls), 0) !== rows)
      throw new Error("The scrape misses calls.");
    report(`Series at ${rows} rows`, text.match(/^\w/gm)?.length ?? 0);
    ledgers.push({ rows, server, timesMs: [] });
  }
  // In turns, so that whatever else the machine is doing slows both alike.
  for (let scrape = 0; scrape < SCRAPES; scrape += 1) {
    for (const { server, timesMs } of ledgers) timesMs.push(await elapsedMs(() => server.get("/metrics")));
  }
  for (const { rows, timesMs } of ledgers) report(`Scrape at ${rows} rows`, median(timesMs), "ms");
  const [smallMs = 0, largeMs = 0] = ledgers.map(({ timesMs }) => median(timesMs));
  target("Scrape time at ten times the rows, as a ratio", largeMs / smallMs, { atMost: 1.5 });
});
