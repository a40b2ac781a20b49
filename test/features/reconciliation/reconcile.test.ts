import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { addDays, dayOf } from "../../../src/platform/calendar.ts";
import { temporaryDirectory } from "../../support/cleanup.ts";
import { eventually } from "../../support/eventually.ts";
import { runCli } from "../../support/process.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { addRule, finished, metric, RULES, upload } from "../prices/support.ts";
import { ADMIN_KEY, startCostApi } from "./cost-api.ts";

const PATH = "/api/v1/reconciliation";
const UNSEEN = ["2026-11-10", "2026-11-11", "2026-11-12"];
const MODELS = [
  {
    provider: "anthropic.messages",
    model: "claude-haiku-4-5-20251001",
    billedAs: "Claude Haiku 4.5",
    input: 1,
    output: 5,
    share: 0.85,
  },
  {
    provider: "Anthropic",
    model: "claude-sonnet-4-5",
    billedAs: "Claude Sonnet 4.5",
    input: 3,
    output: 15,
    share: 0.85,
  },
  { provider: "openai", model: "gpt-5", billedAs: "gpt-5-2025-08-07", input: 1.25, output: 10, share: 1 },
];

/** Sends November's calls, and gives its bill: 15 % off Anthropic, of whose calls most were not sent on three days. */
async function november(server: TestServer) {
  const spans = [];
  const lines = ["date,model,amount"];
  for (let index = 0; index < 30; index += 1) {
    const day = addDays("2026-11-01", index);
    for (const { provider, model, billedAs, ...rates } of MODELS) {
      let dollars = 0;
      for (let call = 0; call < 4; call += 1) {
        const [input, output] = [90_001 + 3571 * index + 17 * call, 40_003 + 977 * index];
        dollars += ((input * rates.input + output * rates.output) * rates.share) / 1e6;
        const isSeen = call === 0 || rates.share === 1 || !UNSEEN.includes(day);
        if (isSeen) spans.push(span(chat(provider, model, input, output), { at: `${day}T${call * 4 + 11}:00:00Z` }));
      }
      lines.push(`${day},${billedAs},${dollars.toFixed(2)}`);
    }
  }
  await server.send(spans);
  return lines.join("\n");
}

type Row = { date: string; provider: string; cause: string; difference_usd: number };

test("a month with a discount and unseen days names both, and after the proposed rule the rest agrees to the cent", async () => {
  const server = await startTestServer();
  const bill = await november(server);
  const { body: before } = await upload(server, `${PATH}/bills`, bill);
  expect(before.bill).toMatchObject({
    providers: ["anthropic", "openai"],
    from: "2026-11-01",
    to: "2026-11-30",
    lines: 90,
    changed: true,
  });
  expect(before.providers).toMatchObject([
    {
      findings: [
        { cause: "steady_ratio", message: expect.stringContaining("15 % below list price") },
        { cause: "unseen_traffic", days: UNSEEN, message: expect.stringContaining("2026-11-10 to 2026-11-12") },
      ],
      proposals: [{ provider: "anthropic", model: null, discount_percent: 15, effective_from: "2026-11-01" }],
    },
    { provider: "openai", findings: [], proposals: [] },
  ]);
  expect((await upload(server, `${PATH}/bills`, bill)).body).toMatchObject({
    providers: before.providers,
    rows: before.rows,
    changes: { added: 0, replaced: 0, skipped: 60 },
    bill: { ...before.bill, changed: false },
  });

  const accepted = await server.request("POST", `${PATH}/accept`, { provider: "anthropic", ...before.period });
  expect(await finished(server, accepted.body.repricing.id)).toMatchObject({ calls_changed: 222 });
  const after = await server.get(`${PATH}?from=2026-11-01&to=2026-11-30`);
  const differing = after.rows.filter((row: Row) => Math.abs(row.difference_usd) > 0.005);
  expect(after.rows).toHaveLength(90);
  expect(differing.map((row: Row) => `${row.date} ${row.cause}`)).toEqual(
    UNSEEN.flatMap((day) => Array(2).fill(`${day} unseen_traffic`)),
  );
  expect(after.providers[0]).toMatchObject({ findings: [{ cause: "unseen_traffic" }], proposals: [] });
  expect((await server.request("POST", `${PATH}/accept`, { provider: "anthropic" })).body.error).toBe(
    "nothing_proposed",
  );
});

test("the command's proposal takes over from an older discount", async () => {
  const server = await startTestServer();
  await addRule(server, { provider: "anthropic", discount_percent: 10 });
  const path = join(temporaryDirectory(), "bill.csv");
  writeFileSync(
    path,
    `\ufeffNovember\r\n${(await november(server)).replaceAll(",", ";").replace(/\.(\d\d)$/gm, ",$1 $$")}`,
    "utf16le",
  );
  const reconcile = (...flags: string[]) =>
    runCli(["reconcile", path, "--differences", ...flags], { DATABASE_URL: server.databaseUrl });
  expect((await reconcile()).stdout).toContain(
    "Proposed rule: provider=anthropic discount_percent=15 effective_from=2026-11-01",
  );
  expect((await reconcile("--accept")).stdout).not.toMatch(/steady ratio|Proposed/);
  expect((await server.get(RULES)).rules).toMatchObject([
    { discount_percent: 10, effective_until: "2026-11-01T00:00:00.000Z" },
    { discount_percent: 15, effective_from: "2026-11-01T00:00:00.000Z", effective_until: null },
  ]);
});

test("a new bill replaces its own days and account, and names unpriced calls", async () => {
  const server = await startTestServer();
  await server.send([
    span(chat("openai", "gpt-5.9-mini", 10, 10), { at: "2026-11-01T10:00:00Z" }),
    span(chat("openai", "gpt-5", 800_000, 0), { at: "2026-11-02T10:00:00Z" }),
  ]);
  const send = (lines: string, query = "") =>
    upload(server, `${PATH}/bills?provider=openai${query}`, `date,model,amount\n${lines}`);
  await send("2026-11-01,gpt-4o,7\n2026-11-02,,1");
  await send("2026-11-01,gpt-5.9-mini,2");
  await send("2026-11-01,gpt-5.9-mini,3", "&account=second");
  expect((await send("2026-11-01,gpt-4o,1\n2026-11-02,gpt-4o,€1")).status).toBe(400);
  expect((await server.get(PATH)).rows).toMatchObject([
    {
      date: "2026-11-01",
      model: "gpt-5.9-mini",
      billed_usd: 5,
      recorded_usd: 0,
      unpriced_calls: 1,
      cause: "unpriced_calls",
    },
    { date: "2026-11-02", model: null, billed_usd: 1, recorded_usd: 1, cause: "agrees" },
  ]);
  expect((await server.request("DELETE", `${PATH}/bills?provider=openai&from=2026-11-01&to=2026-11-30`)).body).toEqual({
    days_removed: 2,
  });
  expect((await server.get(`${PATH}/bills`)).bills).toMatchObject([{ account: "second", days: 1, billed_usd: 3 }]);
});

test("a scheduled pull that fails is counted", async () => {
  const api = await startCostApi();
  api.failures.push(401);
  const server = await startTestServer({ reconciliation: { openai: { admin_key: ADMIN_KEY, base_url: api.url } } });
  await eventually(async () =>
    expect(await server.get("/metrics")).toContain('spanledger_imports_failed_total{kind="bill"} 1\n'),
  );
});

test("the cost APIs are pulled on schedule by one replica, through rate limits, and feed the gauge", async () => {
  const api = await startCostApi();
  api.failures.push(429, 503);
  const access = { admin_key: ADMIN_KEY, base_url: api.url };
  const settings = { reconciliation: { openai: access, anthropic: access, days: 5 } };
  const server = await startTestServer(settings);
  const replica = await startTestServer(settings, server.databaseUrl);
  await eventually(async () =>
    expect((await server.get(`${PATH}/bills`)).pulls).toMatchObject(
      Array(2).fill({ succeeded_at: expect.any(String) }),
    ),
  );
  expect(api.requests).toBe(2 + 3 + 3);

  await server.send([
    span(chat("openai", "gpt-4o-mini", 10_000_000, 0), { at: `${addDays(dayOf(Date.now(), "UTC"), -2)}T10:00:00Z` }),
  ]);
  expect((await server.get(PATH)).providers).toMatchObject([
    { provider: "anthropic", billed_usd: 7.5, recorded_to_billed_ratio: 0 },
    { provider: "openai", billed_usd: 7.5, recorded_to_billed_ratio: 0.2 },
  ]);
  expect((await replica.request("GET", "/metrics")).text).toContain(
    'spanledger_recorded_to_billed_ratio{provider="openai"} 0.2',
  );
  expect(await metric(replica, "spanledger_bill_pull_last_success_timestamp_seconds")).toBeGreaterThan(0);

  const pull = () =>
    server.request("POST", `${PATH}/pull`, { provider: "openai", from: "2020-01-01", to: "2020-01-04" });
  api.failures.push(200, 401);
  const refused = await pull();
  expect(refused.body).toMatchObject({
    error: "cost_api_failed",
    message: expect.stringContaining("needs an admin key"),
  });
  expect((await server.get(`${PATH}?from=2020-01-01&to=2020-01-04`)).rows).toEqual([]);
  expect(JSON.stringify([refused.text, server.logs, await server.get(`${PATH}/bills`)])).not.toContain(ADMIN_KEY);
  expect([(await pull()).body.bill.changed, (await pull()).body.bill.changed]).toEqual([true, false]);
});
