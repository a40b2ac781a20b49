import fc from "fast-check";
import { expect, test } from "vitest";
import { startTestServer } from "../support/server.ts";
import { anyTrace, realise } from "./reference-model.ts";

const sorted = (rows) => rows.toSorted((a, b) => Object.values(a).join().localeCompare(Object.values(b).join()));

// Exporters send children first and repeat a batch after a timeout, and a load balancer spreads them.
test("any delivery to two replicas ends in the reference model's rows and totals", async () => {
  const first = await startTestServer();
  const replicas = [first, await startTestServer({}, first.databaseUrl)];
  const expected = [];
  const deliveries = fc.array(fc.tuple(fc.nat(11), fc.option(fc.nat(11))), { minLength: 80, maxLength: 80 });
  await fc.assert(
    fc.asyncProperty(fc.array(anyTrace, { minLength: 1, maxLength: 5 }), deliveries, async (plans, batchesOf) => {
      const traces = plans.map(realise);
      const spans = traces.flatMap((trace) => trace.spans);
      const batches = Array.from({ length: 12 }, (_, n) => spans.filter((_, at) => batchesOf[at].includes(n)));
      for (const wave of [batches.slice(0, 6), batches.slice(6)]) {
        await Promise.all(wave.map((batch, n) => replicas[n % 2].send(batch)));
      }
      const rows = traces.flatMap((trace) => trace.rows);
      expected.push(...rows);
      const stored = await first.app.db.query(
        `select trace_id, to_char(called_at at time zone 'UTC', 'YYYY-MM-DD') as day, user_id, project_id, model,
           input_tokens, cost_total_usd
         from llm_usage where trace_id = any($1)`,
        [[...new Set(spans.map((span) => span.traceId))]],
      );
      expect(sorted(stored.rows)).toEqual(sorted(rows));
    }),
    { seed: 4318, numRuns: 60, endOnFailure: true },
  );

  expect(expected.length).toBeGreaterThan(200);
  await first.app.ledger.fold();
  for (const field of ["user_id", "project_id", "model", "day"]) {
    const totals = new Map();
    for (const row of expected) {
      const [calls, cost] = totals.get(row[field]) ?? [0, 0n];
      totals.set(row[field], [calls + 1, cost + row.cost_total_usd]);
    }
    const { rows } = await first.get(`/api/v1/usage/breakdown?group_by=${field}`);
    expect(new Map(rows.map((row) => [row[field], [row.calls, BigInt(Math.round(row.cost_usd * 1e12))]]))).toEqual(
      totals,
    );
  }
  expect(await first.app.ledger.verify()).toEqual([]);
});
