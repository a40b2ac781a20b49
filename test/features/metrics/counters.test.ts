import fc from "fast-check";
import { expect, test } from "vitest";
import { updateRows } from "../../../src/ledger/update-rows.ts";
import type { Call } from "../../../src/model/call.ts";
import type { Owners } from "../../../src/model/owners.ts";
import type { SpanReading } from "../../../src/model/reading.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { reading } from "../../support/spans.ts";
import { scrape } from "./exposition.ts";
import { countersOf } from "./support.ts";

const under = (parent: SpanReading) => ({ traceId: parent.traceId, parentSpanId: parent.spanId });
const spend = (dollars: number, owners: Owners = {}, more = {}) =>
  reading({ owners, record: { reportedCostUsd: String(dollars) }, ...more });
const record = (server: TestServer, ...readings: SpanReading[]) => server.app.ledger.record(readings, null);

/** Makes the calls that wait for a root this much older. */
async function pass(server: TestServer, seconds: number) {
  await server.app.ledger.fold();
  await server.app.db.query("update metric_pending set staged_at = staged_at - make_interval(secs => $1)", [seconds]);
}

async function amend(server: TestServer, change: Partial<Call>) {
  await server.app.db.transaction(async (tx) => {
    const { rows } = await tx.query<Call>("select * from calls");
    const changes = rows.map((before) => ({ before, after: { ...before, ...change } }));
    await updateRows(tx, Object.keys(change) as (keyof Call)[], changes);
  });
}

const ledgerSeries = async (server: TestServer) =>
  (await scrape(server)).all.filter(({ labels }) => "tenant" in labels);

test("the very next scrape shows a call, and every replica and restart agrees", async () => {
  const first = await startTestServer();
  await record(first, spend(5, { project_id: "new" }));
  expect((await scrape(first)).cost({ project: "new" })).toEqual({ added: 5, reversed: 0 });
  await first.stop();

  const [second, third] = [await startTestServer({}, first.databaseUrl), await startTestServer({}, first.databaseUrl)];
  await record(second, spend(2, { project_id: "new" }));
  expect((await scrape(third)).cost()).toEqual({ added: 7, reversed: 0 });
  expect(await ledgerSeries(second)).toEqual(await ledgerSeries(third));
});

test("a call waits for its root, and is then counted once under the root's owner", async () => {
  const server = await startTestServer();
  const root = reading({ record: null, owners: { project_id: "search" } });
  await record(server, spend(3, {}, under(root)));
  await pass(server, 20);
  expect((await scrape(server)).cost()).toEqual({ added: 0, reversed: 0 });

  await record(server, root);
  const { series } = await scrape(server);
  expect(series("spanledger_cost_usd_total")).toMatchObject([{ labels: { project: "search" }, value: 3 }]);
  expect(series("spanledger_cost_reversed_usd_total")).toMatchObject([{ value: 0 }]);
});

test("with no root and no further spans, a call is counted after 30 seconds; a later root is a reversal", async () => {
  const server = await startTestServer();
  const root = reading({ record: null, owners: { project_id: "search" } });
  await record(server, spend(3, {}, under(root)));
  await pass(server, 30);
  expect((await scrape(server)).cost({ project: "" })).toEqual({ added: 3, reversed: 0 });

  await record(server, root);
  const { cost } = await scrape(server);
  expect(cost({ project: "" })).toEqual({ added: 3, reversed: 3 });
  expect(cost({ project: "search" })).toEqual({ added: 3, reversed: 0 });
});

test("a correction that came during the wait settles with its call", async () => {
  const server = await startTestServer();
  const middle = reading({ record: null, owners: { project_id: "search" }, ...under(reading()) });
  await record(server, spend(3, {}, under(middle)));
  await pass(server, 20);
  await record(server, middle);
  await pass(server, 10);
  const { cost } = await scrape(server);
  expect([cost(), cost({ project: "search" }).added]).toEqual([{ added: 3, reversed: 0 }, 3]);
});

test("an agent span that turns out to have children is taken back from every counter", async () => {
  const server = await startTestServer();
  const agent = reading({
    record: { wrapper: true, operation: "invoke_agent", reportedCostUsd: "5", firstTokenMs: 80 },
  });
  await record(server, agent);
  expect((await scrape(server)).cost()).toEqual({ added: 5, reversed: 0 });

  await record(server, spend(2, {}, under(agent)), spend(4, {}, under(agent)));
  const { cost, sum } = await scrape(server);
  expect(cost()).toEqual({ added: 11, reversed: 5 });
  expect([sum("spanledger_calls_total"), sum("spanledger_calls_reversed_total")]).toEqual([3, 1]);
  expect([sum("spanledger_tokens_total"), sum("spanledger_tokens_reversed_total")]).toEqual([3600, 1200]);
  expect(sum("spanledger_call_duration_reversed_seconds_sum")).toBe(1.5);
  expect(sum("spanledger_time_to_first_token_reversed_seconds_count")).toBe(1);
});

test("a late user id moves nothing", async () => {
  const server = await startTestServer();
  const root = reading({ record: null, owners: { user_id: "user-17" } });
  await record(server, spend(3, {}, under(root)));
  await pass(server, 30);
  const before = await ledgerSeries(server);
  await record(server, root);
  expect((await server.app.db.query("select user_id from calls")).rows).toEqual([{ user_id: "user-17" }]);
  expect(await ledgerSeries(server)).toEqual(before);
});

test("a new price moves the cost and the unpriced count, and nothing else", async () => {
  const server = await startTestServer();
  await record(server, reading({ record: { requestedModel: "house-model" } }));
  expect((await scrape(server)).sum("spanledger_unpriced_calls_total", { reason: "no_price" })).toBe(1);
  await amend(server, { cost_usd: 16_500_000_000n });
  const { cost, all } = await scrape(server);
  expect(cost()).toEqual({ added: 0.0165, reversed: 0 });
  const reversals = all.filter(({ name, value }) => name.includes("reversed") && value > 0);
  expect(reversals).toMatchObject([{ name: "spanledger_unpriced_calls_reversed_total", value: 1 }]);
});

test("savings are kept by technique, apart from spend, and a loss is a reversal", async () => {
  const server = await startTestServer();
  await record(server, spend(1));
  await scrape(server);
  await amend(server, { saved_by_cache_usd: 2n * 10n ** 12n, saved_by_cascade_usd: -(10n ** 11n) });
  const { series, cost } = await scrape(server);
  expect(series("spanledger_savings_usd_total")).toMatchObject([{ labels: { technique: "cache" }, value: 2 }]);
  expect(series("spanledger_savings_reversed_usd_total")).toMatchObject([
    { labels: { technique: "cascade" }, value: 0.1 },
  ]);
  expect(cost()).toEqual({ added: 1, reversed: 0 });
});

test("changing the labels keeps the totals, the waiting calls' too", async () => {
  const before = await startTestServer();
  await record(before, spend(1, { project_id: "a" }), spend(2, { project_id: "b" }), spend(4, {}, under(reading())));
  await scrape(before);

  const after = await startTestServer({ metrics: { labels: ["model", "tag.cost-centre"] } }, before.databaseUrl);
  await record(before, spend(8, { project_id: "a", "tag.cost-centre": "r&d" }));
  for (const replica of [before, after]) {
    expect(
      (await scrape(replica)).series("spanledger_cost_usd_total").map(({ labels, value }) => [labels, value]),
    ).toEqual([
      [{ tenant: "default", model: "gpt-4o-mini", tag_cost_centre: "" }, 7],
      [{ tenant: "default", model: "gpt-4o-mini", tag_cost_centre: "r&d" }, 8],
    ]);
  }
  expect(await after.app.ledger.verify()).toEqual([]);
});

test("verify finds a wrong total, and rebuild mends it without lowering a counter", async () => {
  const server = await startTestServer();
  await record(server, spend(5), spend(1, {}, under(reading())));
  expect(await server.app.ledger.verify()).toEqual([]);
  await server.app.db.query(`update metric_label_sets set added = added || '{"cost": "9000000000000"}'`);
  expect(await server.app.ledger.verify()).toEqual([expect.stringMatching(/^metrics: .* cost .* by 4000000000000 /)]);

  await server.app.ledger.rebuild();
  expect((await scrape(server)).cost()).toEqual({ added: 9, reversed: 3 });
  expect(await server.app.ledger.verify()).toEqual([]);
});

test("archived calls stay in the counters through verify and rebuild", async () => {
  const server = await startTestServer();
  const [from, to] = [new Date("2025-01-06"), new Date("2025-01-13")];
  await record(server, spend(5, {}, { startMs: Date.parse("2025-01-07") }), spend(2));
  const differences = await server.app.ledger.exclusively(async (tx) => {
    await countersOf(server).carry(tx, from, to, 1);
    await tx.query("delete from calls where called_at < $1", [to]);
    await countersOf(server).rebuild(tx);
    return countersOf(server).verify(tx);
  });
  expect(differences).toEqual([]);
  expect((await scrape(server)).cost()).toEqual({ added: 7, reversed: 0 });
});

test("erasing a user takes their id off the labels and keeps the net total", async () => {
  const server = await startTestServer({ metrics: { labels: ["user"] } });
  await record(server, spend(5, { user_id: "user-17" }));
  expect((await scrape(server)).cost({ user: "user-17" }).added).toBe(5);
  await amend(server, { user_id: null });
  await server.app.ledger.exclusively(async (tx) => {
    for (const feature of server.app.features) await feature.eraseUser?.(tx, "user-17", null);
  });
  const { text, cost } = await scrape(server);
  expect(text).not.toContain("user-17");
  expect(cost().added - cost().reversed).toBe(5);
});

// The expected totals are worked out from the traces whole. Deliveries come in any order, with any waits between.
test("no counter ever falls, and each ends at its project's spend", async () => {
  const server = await startTestServer({ metrics: { labels: ["project"] } });
  const traces = fc.array(fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 2 }), { minLength: 1, maxLength: 2 });
  let run = 0;
  await fc.assert(
    fc.asyncProperty(traces, fc.infiniteStream(fc.nat(99)), async (childCosts, dice) => {
      const project = `run-${run++}`;
      const spans = childCosts.flatMap((costs) => {
        const agent = reading({ owners: { project_id: project }, record: { wrapper: true, reportedCostUsd: "50" } });
        return [agent, ...costs.map((dollars) => spend(dollars, {}, under(agent)))];
      });
      let last = (await scrape(server)).cost();
      while (spans.length > 0) {
        await record(server, ...spans.splice(dice.next().value % spans.length, 1));
        await pass(server, dice.next().value % 45);
        const now = (await scrape(server)).cost();
        expect([now.added >= last.added, now.reversed >= last.reversed]).toEqual([true, true]);
        last = now;
      }
      await pass(server, 30);
      const { cost } = await scrape(server);
      const want = childCosts.flatMap((costs) => (costs.length > 0 ? costs : [50])).reduce((a, b) => a + b);
      expect(cost({ project }).added - cost({ project }).reversed).toBe(want);
      expect(cost({ project: "" }).added).toBe(cost({ project: "" }).reversed);
    }),
    { seed: 5, numRuns: 12 },
  );
  expect(await server.app.ledger.verify()).toEqual([]);
});

test("old calls are backfilled when they are recorded, wait for a root or are re-priced; new ones never", async () => {
  const server = await startTestServer();
  const ago = (minutes: number) => ({ startMs: Date.now() - minutes * 60_000 });
  await record(server, spend(1, {}, ago(55)));
  expect((await scrape(server)).all.filter(({ name }) => name.includes("backfilled"))).toEqual([]);

  await record(
    server,
    spend(2, {}, ago(0)),
    spend(40, {}, ago(65)),
    spend(80, {}, { ...ago(65), ...under(reading()) }),
  );
  await pass(server, 30);
  const imported = await scrape(server);
  expect([imported.cost().added, imported.sum("spanledger_backfilled_cost_usd_total")]).toEqual([123, 120]);
  expect(imported.sum("spanledger_backfilled_calls_total", { status: "ok" })).toBe(2);

  await amend(server, { cost_usd: 10n * 10n ** 12n });
  const { cost, sum } = await scrape(server);
  expect([cost(), sum("spanledger_backfilled_cost_reversed_usd_total")]).toEqual([{ added: 140, reversed: 100 }, 100]);
  expect(await server.app.ledger.verify()).toEqual([]);
});
