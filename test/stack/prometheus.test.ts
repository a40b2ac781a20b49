import { beforeAll, expect, test } from "vitest";
import { parseExposition, scrape } from "../features/metrics/exposition.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { eventually } from "../support/eventually.ts";
import { freePort, spawnServer } from "../support/process.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { installPrograms, promtoolProgram, startPrometheus } from "./support/programs.ts";
import { run } from "./support/tools.ts";

const costing = (dollars: number, project: string, more = {}) =>
  span(chat("openai", "gpt-4o-mini", 10, 10, { "gen_ai.usage.cost": dollars, "spanledger.project": project }), more);

beforeAll(installPrograms);

test("$5, a crash and a restart, then $2: the counter reads 7, and so does the hour's increase", async () => {
  const flags = ["--http-port", String(await freePort())];
  const env = { DATABASE_URL: await freshDatabaseUrl() };
  const first = await spawnServer(flags, env);
  await first.send([costing(100, "history")]);
  const { values } = await startPrometheus([first.url]);

  await first.send([costing(5, "new")]);
  expect((await scrape(first)).cost({ project: "new" }).added).toBe(5);
  await eventually(async () => expect(await values('spanledger:cost_usd:increase1h{project="new"}')).toEqual([5]));
  // The reason for the recording rules: the served counter alone loses that first spend.
  expect(await values('sum(increase(spanledger_cost_usd_total{project="new"}[1h])) or vector(0)')).toEqual([0]);
  await first.stop("SIGKILL");
  await eventually(async () => expect(await values("up")).toEqual([0]));

  const second = await spawnServer(flags, env);
  await second.send([costing(2, "new")]);
  await eventually(async () => {
    expect(await values('spanledger_cost_usd_total{project="new"}')).toEqual([7]);
    expect(await values('spanledger:cost_usd:increase1h{project="new"}')).toEqual([7]);
    expect(await values('spanledger:cost_usd:increase1h{project="history"}')).toEqual([0]);
  });
});

test("$3 to one replica and $4 to another: both read 7, and so does the recording rule", async () => {
  const first = await startTestServer();
  const second = await startTestServer({}, first.databaseUrl);
  const { values, api } = await startPrometheus([first.url, second.url]);
  await first.send([costing(3, "shared")]);
  await second.send([costing(4, "shared")]);
  await eventually(async () => {
    expect(await values("spanledger_cost_usd_total")).toEqual([7, 7]);
    expect(await values("sum(spanledger:cost_usd:net)")).toEqual([7]);
    expect(await values("sum(spanledger:cost_usd:increase1h)")).toEqual([7]);
  });
  // A group with a long interval of its own has not had its turn yet. The cases for promtool evaluate those.
  const rules = (await api("rules")).groups.flatMap((group) => (group.interval > 1 ? [] : group.rules));
  expect(rules.length).toBeGreaterThan(50);
  expect(rules.filter(({ health }) => health !== "ok")).toEqual([]);
});

test("an agent span that is counted before its children arrive nets to their sum", async () => {
  const server = await startTestServer();
  const { values } = await startPrometheus([server.url]);
  // This agent has no root, so it is counted only once the 30 seconds have really passed.
  const agent = costing(5, "agents", { parent: span() });
  agent.attributes["gen_ai.operation.name"] = "invoke_agent";
  const sentAtMs = Date.now();
  await server.send([agent]);
  await eventually(async () => {
    expect(await values("sum(spanledger:cost_usd:net)")).toEqual([5]);
    expect(Date.now() - sentAtMs).toBeGreaterThan(60_000);
  }, 120_000);

  await server.send([costing(2, "agents", { parent: agent }), costing(4, "agents", { parent: agent })]);
  await eventually(async () => {
    expect(await values("sum(spanledger_cost_usd_total)")).toEqual([11]);
    expect(await values("sum(spanledger_cost_reversed_usd_total)")).toEqual([5]);
    expect(await values("sum(spanledger:cost_usd:net)")).toEqual([6]);
    expect(await values("sum(spanledger:cost_usd:increase1h)")).toEqual([6]);
    expect(await values("sum(spanledger:calls:net)")).toEqual([2]);
  }, 90_000);
});

test("50,000 users and model names stay under the cap with the total kept, and promtool finds nothing", async () => {
  const server = await startTestServer({ metrics: { labels: ["project", "model", "user"] } });
  const awkward = 'say "hi"\nand \\ go';
  const budget = { name: awkward, project_id: awkward, period: "daily", limit_usd: 10 };
  expect((await server.request("POST", "/costs/budgets", budget)).status).toBe(201);
  await server.send([costing(1, awkward)]);
  await scrape(server);
  for (let sent = 0; sent < 50_000; sent += 2_000) {
    const names = Array.from({ length: 2_000 }, (_, index) => sent + index);
    await server.send(
      names.map((name) =>
        span(
          chat("openai", `model "${name}"\n`.repeat(2), 10, 10, {
            "gen_ai.usage.cost": 0.001,
            "user.id": `user-${name}`,
            "spanledger.project": `project-${name % 2_000}`,
            "tenant.id": `tenant-${name % 7}`,
          }),
        ),
      ),
    );
  }
  await server.app.ledger.fold();
  const text = await server.get("/metrics");
  const { series, cost, sum } = parseExposition(text);
  expect(series("spanledger_cost_usd_total").length).toBeLessThanOrEqual(1_000);
  expect([cost(), sum("spanledger_calls_total")]).toEqual([{ added: 51, reversed: 0 }, 50_001]);
  const own = parseExposition(await server.get("/metrics?tenant_id=tenant-0"));
  expect([cost({ project: awkward }).added, own.cost({ tenant: "tenant-0" }).added]).toEqual([1, 7.143]);
  expect(await run(await promtoolProgram(), ["check", "metrics"], { input: text })).toBe("");
  expect(await server.app.ledger.verify()).toEqual([]);

  const { values } = await startPrometheus([server.url]);
  await eventually(async () => expect((await values("sum(spanledger:cost_usd:net)"))[0]).toBeCloseTo(51, 9));
  expect(await values(`spanledger_budget_spend_usd{budget=${JSON.stringify(awkward)}}`)).toEqual([1]);
});
