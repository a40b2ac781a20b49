import { expect, test } from "vitest";
import { advise } from "../../../src/features/savings/advice/advise.ts";
import { usd } from "../../../src/platform/money.ts";
import { ALL_TIME } from "../../../src/query/selection.ts";
import { call } from "../reports/support/calls.ts";
import { startQuietServer } from "../reports/support/quiet-server.ts";

const NOW = new Date("2025-07-01T00:00Z");
const HOUR_MS = 3_600_000;

test("advice on a busy period comes from a sample, is scaled up, and says so", async () => {
  const { app } = await startQuietServer();
  // Four calls an hour for 25 days. Those from midnight to 06:00 fail, which a sample at one time of day would misjudge.
  const calls = Array.from({ length: 2_400 }, (_, n) =>
    call(NOW.getTime() - 600 * HOUR_MS + (n * HOUR_MS) / 4, "1", {}, { failed: n % 96 < 24, promptTokens: 10 }),
  );
  await app.ledger.record(calls, null);
  const selection = { tenantId: null, filters: [], range: ALL_TIME, timeZone: "UTC" };
  const sampleSize = { wholeCallsMax: 1_000, calls: 250 };
  const ask = async (sample: boolean) =>
    advise(app.db, await app.prices.current(), selection, { limit: 5, sample, sampleSize }, NOW);

  const whole = { calls: 2_400, days: 25, monthly_cost_usd: usd(2_880) };
  expect(await ask(false)).toMatchObject({ ...whole, sampled_calls: null, advice: [{ saving_usd: usd(600) }] });
  const sampled = await ask(true);
  expect(sampled).toMatchObject({ ...whole, sampled_calls: 250, advice: [{ kind: "failed_calls" }] });
  expect(Math.abs(Number(sampled.advice[0].saving_usd) / 600e12 - 1)).toBeLessThan(0.25);
  expect(sampled.advice[0].working.join(" ")).toContain("a sample of 250 of the period's 2,400 calls");
});
