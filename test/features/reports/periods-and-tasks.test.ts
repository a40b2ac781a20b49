import { expect, test } from "vitest";
import { tendDeferredTotals } from "../../../src/ledger/rollups/deferred.ts";
import { call } from "./support/calls.ts";
import { startQuietServer } from "./support/quiet-server.ts";

test("start_date and end_date name the period wherever from and to do, but not beside them", async () => {
  const { get, request } = await startQuietServer();
  const period = "start_date=2025-06-01&end_date=2025-06-02";
  expect((await get(`/api/v1/usage/summary?${period}`)).period).toEqual({ from: "2025-06-01", to: "2025-06-02" });
  for (const path of ["usage/summary", "reconciliation", "exchange-rates"]) {
    expect(await get(`/api/v1/${path}?${period}`)).toEqual(await get(`/api/v1/${path}?from=2025-06-01&to=2025-06-02`));
    const { status, text } = await request("GET", `/api/v1/${path}?${period}&from=2025-06-01`);
    expect([status, text]).toEqual([400, expect.stringContaining("start_date")]);
  }
});

test("efficiency counts only the latest tasks if asked to, and says since when", async () => {
  const { app, get } = await startQuietServer();
  const calls = [1, 2, 3, 4].map((n) => call(`2025-06-0${n}T10:30Z`, `${n}`, { agent_name: "a", task_id: `t${n}` }));
  await app.ledger.record(calls, null);
  await app.ledger.fold();
  await tendDeferredTotals(app.db);
  expect(await get("/api/v1/usage/efficiency?latest_tasks=1")).toMatchObject({
    tasks_since: "2025-06-03T10:00:00.000Z",
    agents: [{ cost_usd: 10, tasks: 2, cost_per_task_usd: 3.5 }],
  });
  expect(await get("/api/v1/usage/efficiency?latest_tasks=4")).toMatchObject({
    tasks_since: null,
    agents: [{ tasks: 4, cost_per_task_usd: 2.5 }],
  });
});
