import { beforeAll, expect, test } from "vitest";
import { spendOn, sweepAfterTwoDays } from "../features/metrics/support.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer } from "../support/server.ts";
import { installPrograms, shippedYaml, startPrometheus } from "./support/programs.ts";

beforeAll(installPrograms);

/** 600 label sets: 20 tenants, 2 projects, 3 services and 5 models. A third stream, half cache, and a tenth fail. */
const traffic = () =>
  Array.from({ length: 600 }, (_, n) => {
    const owners = { tenant_id: `t${n % 20}`, project_id: `p${Math.floor(n / 20) % 2}`, service: `s${n % 3}` };
    const call = (more: object) => spendOn(`m${Math.floor(n / 120)}`, 0.25, owners, more);
    const usage = { promptTokens: 1_000, completionTokens: 200, cacheReadTokens: n % 2 ? 500 : null };
    const answered = call({ ...usage, firstTokenMs: n % 3 ? null : 200 });
    return n % 10 ? [answered] : [answered, call({ failed: true, errorType: "timeout" })];
  }).flat();

async function watch(metrics: object) {
  const first = await startTestServer({ metrics });
  const second = await startTestServer({ metrics }, first.databaseUrl);
  const { values, api } = await startPrometheus([first.url, second.url], { interval: "10s" });
  await first.app.ledger.record(traffic(), null);
  await eventually(async () => {
    expect(await values("spanledger_metric_label_sets")).toEqual([600, 600]);
    expect((await values("sum(spanledger:call_errors:rate5m)"))[0]).toBeGreaterThan(0);
    expect(await values("count(spanledger:call_duration_seconds_bucket:rate5m) > 0")).toHaveLength(1);
  }, 120_000);
  const { result } = await api("query", { query: 'count by (__name__) ({job="spanledger"})' });
  const rules = (await api("rules")).groups.flatMap((group) => group.rules);
  return {
    series: result.reduce((sum, { value }) => sum + Number(value[1]), 0),
    names: result.map(({ metric }) => metric.__name__),
    unhealthy: rules.filter(({ health }) => health === "err"),
    totals: await Promise.all(["cost_usd", "calls", "tokens"].map((name) => values(`sum(spanledger:${name}:net)`))),
  };
}

test("lean at least halves the series of two replicas and the rules, and every rule still has its data", async () => {
  const [full, lean] = await Promise.all([watch({}), watch({ lean: true })]);
  console.log(`600 label sets make ${full.series} series, and ${lean.series} when lean.`);
  expect(lean.series).toBeLessThan(full.series / 2);
  expect([lean.totals, lean.unhealthy, full.unhealthy]).toEqual([full.totals, [], []]);
  expect(lean.totals[0]).toEqual([165]);
  const recorded = ["recording-rules.yml", "alerts.yml"]
    .flatMap((file) => shippedYaml(`deploy/prometheus/${file}`).groups)
    .flatMap(({ rules }) => rules.map(({ record }) => record));
  // Nothing has been taken back, so only reversals may be missing. A rule over hours may have its first value later.
  const missing = full.names.filter((name) => recorded.includes(name) && !lean.names.includes(name));
  expect(missing.filter((name) => !name.endsWith("reversed_total"))).toEqual([]);
});

test("on Prometheus a sweep is no spend, changes no total, and a set that returns is counted once", async () => {
  const first = await startTestServer({ metrics: { label_sets_max: 20 } });
  const second = await startTestServer({ metrics: { label_sets_max: 20 } }, first.databaseUrl);
  const spend = (dollars: number, project_id: string) =>
    first.app.ledger.record([spendOn("m", dollars, { project_id })], null);
  for (let n = 0; n < 14; n += 1) await spend(100, `p${n}`);
  const { values } = await startPrometheus([first.url, second.url]);
  await sweepAfterTwoDays(first);
  await eventually(async () => expect(await values("count(spanledger_cost_usd_total)")).toEqual([2]));
  await spend(5, "p0");
  await eventually(async () => {
    expect(await values("sum(spanledger:cost_usd:net)")).toEqual([1_405]);
    expect(
      await values(
        "sum(max_over_time(spanledger:cost_usd:added_total[1h]) - min_over_time(spanledger:cost_usd:added_total[1h]))",
      ),
    ).toEqual([5]);
  }, 60_000);
  expect(await values("max_over_time(sum(spanledger:cost_usd:net)[5m:1s])")).toEqual([1_405]);
  expect(await values("min_over_time(sum(spanledger:cost_usd:net)[5m:1s])")).toEqual([1_400]);
  expect(await values("sum(resets(spanledger_cost_usd_total[1h]))")).toEqual([0]);
});
