import { expect, test } from "vitest";
import { NOT_ITS_TURN, repeat } from "../../../src/platform/repeat.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { scrape } from "./exposition.ts";

const FAILURES = "spanledger_job_failures_total";
const LAST_SUCCESS = "spanledger_job_last_success_timestamp_seconds";

test("a job's failures are counted on its own replica, and only a run that did the work is a success", async () => {
  const [server, other] = [await startTestServer(), await startTestServer()];
  const job = { job_name: "Trying" };
  const outcomes: unknown[] = [new Error("no"), NOT_ITS_TURN, new Error("no")];
  const stop = repeat("Trying", 1, server.app.log, async () => {
    const outcome = outcomes.shift() ?? NOT_ITS_TURN;
    if (outcome instanceof Error) throw outcome;
    return outcome;
  });
  const startedBy = Date.now() / 1000;
  await eventually(async () => expect((await scrape(server)).sum(FAILURES, job)).toBe(2));
  expect((await scrape(server)).series(LAST_SUCCESS, job)[0].value).toBeLessThanOrEqual(startedBy);
  outcomes.push("done");
  await eventually(async () => expect((await scrape(server)).sum(LAST_SUCCESS, job)).toBeGreaterThan(startedBy));
  await stop();
  expect((await scrape(server)).series(LAST_SUCCESS, job)).toEqual([]);

  const { series } = await scrape(other);
  expect(series(FAILURES, job)).toEqual([]);
  expect(series(FAILURES, { job_name: "Folding the journal" })).toMatchObject([{ value: 0 }]);
});
