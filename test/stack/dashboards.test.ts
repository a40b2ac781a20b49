import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { createDemoBudgets, sendDemoHistory } from "../../src/features/demo/demo.ts";
import { DEFAULT_LABELS } from "../../src/features/metrics/labels.ts";
import { usd } from "../../src/platform/money.ts";
import { packagePath } from "../../src/platform/paths.ts";
import type { Database } from "../../src/platform/postgres/database.ts";
import { connect } from "../support/database.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { goProgram } from "./support/go-program.ts";
import { DASHBOARDS, interpolate, type View } from "./support/grafana.ts";
import { installPrograms, type PrometheusSeries, startPrometheus, startSink } from "./support/programs.ts";
import { run } from "./support/tools.ts";

const DAY_MS = 86_400_000;
const AWKWARD = `o'brien "x" \\ '); drop view llm_usage; --`;
// Neither end falls on a quarter of an hour.
const START_MS = Math.floor(Date.now() / DAY_MS) * DAY_MS - 19.5 * DAY_MS + 427_000;
const PAST: View = { from: new Date(START_MS), to: new Date(START_MS + 12 * DAY_MS + 60_000) };

let server: TestServer;
let grafanaRole: Database;
let prometheus: Awaited<ReturnType<typeof startPrometheus>>;
/** It also has the label `environment`. */
let leanServer: TestServer;
let leanPrometheus: typeof prometheus;
let schemaCheck: string;

const costing = (dollars: number, at: number, project = "edges") =>
  span(chat("openai", "gpt-4o-mini", 10, 10, { "gen_ai.usage.cost": dollars, "spanledger.project": project }), { at });

beforeAll(async () => {
  await installPrograms();
  schemaCheck = await goProgram("dashboard-schema");
  const channel = { name: "ops", type: "webhook", url: (await startSink()).url, secret: "for-this-test-alone" };
  const alerts = { channels: [channel] };
  server = await startTestServer({ alerts });
  await createDemoBudgets({ url: server.url });
  await sendDemoHistory({ url: server.url });
  const edges = [PAST.from, PAST.to].flatMap((time) => [-1, 0, 1].map((offsetMs) => time.getTime() + offsetMs));
  await server.send([...edges.map((at, index) => costing(2 ** index, at)), costing(3, START_MS + DAY_MS, AWKWARD)]);

  await server.app.db.query(readFileSync(packagePath("grafana/sql/read-only-role.sql"), "utf8"));
  await server.app.db.query("alter role spanledger_grafana password 'for-this-test'");
  const url = Object.assign(new URL(server.databaseUrl), { username: "spanledger_grafana", password: "for-this-test" });
  // The role must find the views by itself, whatever their schema.
  url.searchParams.delete("options");
  grafanaRole = connect(url.href);

  leanServer = await startTestServer({ alerts, metrics: { lean: true, labels: [...DEFAULT_LABELS, "environment"] } });
  await createDemoBudgets({ url: leanServer.url });
  [prometheus, leanPrometheus] = await Promise.all([server, leanServer].map(({ url }) => startPrometheus([url])));
});

const panels = Object.entries(DASHBOARDS).flatMap(([name, dashboard]) =>
  dashboard.panels.map((panel) => ({ name, title: panel.title, dashboard, panel })),
);

async function rowsOf(name: string, title: string, view: View) {
  const { dashboard, panel } = panels.find((each) => each.name === name && each.title === title);
  return (await grafanaRole.query(interpolate(panel.targets[0].rawSql, dashboard, view))).rows;
}

const lastMonth = (): View => ({ from: new Date(Date.now() - 31 * DAY_MS), to: new Date() });

test.each(Object.keys(DASHBOARDS))("the %s dashboard fits Grafana's schema", async (name) => {
  expect(await run(schemaCheck, [], { input: JSON.stringify(DASHBOARDS[name]) })).toBe("");
});

test.each([
  { part: "options", change: { sparkle: true }, message: "sparkle" },
  { part: "gridPos", change: { w: 25 }, message: "must be <= 24" },
  { part: "fieldConfig", change: { defaults: { custom: { fillOpacity: "much" } } }, message: "fillOpacity" },
])("the schema check refuses a panel with wrong $part", async ({ part, change, message }) => {
  const broken = structuredClone(DASHBOARDS.spend);
  Object.assign(broken.panels.at(-1)[part], change);
  await expect(run(schemaCheck, [], { input: JSON.stringify(broken) })).rejects.toThrow(message);
});

test.each(panels.filter(({ panel }) => panel.targets[0].rawSql))(
  "$name: $title has data",
  async ({ name, title, panel }) => {
    const rows = await rowsOf(name, title, lastMonth());
    expect(rows.length).toBeGreaterThan(0);
    const filled = new Set(rows.flatMap((row) => Object.keys(row).filter((column) => row[column] !== null)));
    // Whether a budget is on course to run out depends on the day.
    expect([...filled.add("Runs out")]).toEqual(expect.arrayContaining(Object.keys(rows[0])));
    const styled = panel.fieldConfig.overrides.filter(({ matcher }) => matcher.id === "byName");
    expect(Object.keys(rows[0])).toEqual(expect.arrayContaining(styled.map(({ matcher }) => matcher.options)));
  },
);

/** Rates need traffic while Prometheus is watching. */
async function sendTraffic(to: TestServer) {
  const more = { "gen_ai.response.time_to_first_chunk": 0.2, "spanledger.project": "live" };
  const call = (environment: string, attributes = {}) =>
    chat("openai", "gpt-4o-mini", 10, 10, { ...more, "deployment.environment.name": environment, ...attributes });
  await to.send([span(call("production")), span(call("staging", { "error.type": "timeout" }), { failed: true })]);
  await to.request("POST", "/api/v1/budgets/check", { estimated_cost_usd: 0.001 });
}

async function pointsOf(from: typeof prometheus, query: string) {
  const end = Date.now() / 1000;
  const { result } = await from.api("query_range", { query, start: `${end - 60}`, end: `${end}`, step: "5" });
  const points = result.flatMap(({ values }: PrometheusSeries) => values.map(([, value]) => Number(value)));
  return points.filter(Number.isFinite);
}

const LIVE_PANELS = panels.filter(({ panel }) => panel.targets[0].expr);

test.each(LIVE_PANELS)("$name: $title has data, by default and when lean", ({ dashboard, panel }) =>
  eventually(async () => {
    for (const to of [server, leanServer]) await sendTraffic(to);
    // The default ledger has no environment label, so that choice must do no harm there.
    const chosen = { project: ["live"], service: ["test"], environment: ["staging"] };
    for (const { expr } of panel.targets) {
      for (const view of [lastMonth(), ...(dashboard === DASHBOARDS.budgets ? [] : [{ ...lastMonth(), chosen }])]) {
        const query = interpolate(expr, dashboard, view);
        for (const from of [prometheus, leanPrometheus]) expect(await pointsOf(from, query), query).not.toEqual([]);
      }
    }
  }, 30_000),
);

test("the dashboard for Prometheus alone names no other source, and follows an environment that is a label", async () => {
  const dashboard = DASHBOARDS["live-spend"];
  expect(JSON.stringify(dashboard)).not.toContain("postgres");
  const figure = async (from: typeof prometheus, title: string, environment: string) => {
    const view = { ...lastMonth(), chosen: { project: ["exact"], environment: [environment] } };
    const { expr } = dashboard.panels.find((panel) => panel.title === title).targets[0];
    return (await from.values(interpolate(expr, dashboard, view)))[0];
  };
  const spans = [3, 4, 5, 100].map((dollars) => costing(dollars, Date.now() - (dollars === 100 ? DAY_MS : 0), "exact"));
  spans[0].attributes["deployment.environment.name"] = "staging";
  spans[1].attributes["deployment.environment.name"] = "production";
  for (const to of [server, leanServer]) await to.send(spans);
  // Prometheus extrapolates an increase by up to one step, which is much of these few seconds.
  const near = (want: number) => expect.toSatisfy((got: number) => got >= want && got < want * 1.15);
  await eventually(async () => {
    expect(await figure(leanPrometheus, "Spend", "staging")).toEqual(near(3));
    expect(await figure(prometheus, "Spend", "staging")).toEqual(near(12));
    expect(await figure(prometheus, "Backfilled", "staging")).toEqual(near(100));
  }, 60_000);
});

test("every variable offers values", async () => {
  await sendTraffic(leanServer);
  for (const dashboard of Object.values(DASHBOARDS)) {
    for (const { name, query } of dashboard.templating.list.filter(({ type }) => type === "query")) {
      const filled = interpolate(query, dashboard, lastMonth());
      const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(filled) ?? [];
      await eventually(async () => {
        const options = label
          ? await leanPrometheus.api(`label/${label}/values`, { "match[]": series })
          : (await grafanaRole.query(filled)).rows;
        expect(options, name).not.toEqual([]);
      });
    }
  }
});

test.each(Object.keys(DASHBOARDS))("the %s dashboard marks alerts", async (name) => {
  const dashboard = DASHBOARDS[name];
  expect(dashboard.annotations.list).not.toEqual([]);
  for (const { expr, target } of dashboard.annotations.list) {
    const query = interpolate(expr ?? target.rawSql, dashboard, lastMonth());
    if (expr) await eventually(async () => expect(await pointsOf(prometheus, query), query).not.toEqual([]), 90_000);
    else {
      const [first] = (await grafanaRole.query(query)).rows;
      expect(first).toEqual({ time: expect.any(Date), text: expect.any(String), tags: expect.any(String) });
    }
  }
});

const SPEND_PANELS = panels.filter(
  ({ title, panel }) =>
    panel.targets[0].rawSql && /^Spend($| over time| by (tenant|project|model|feature|agent|job))/.test(title),
);

test.each([
  { name: "all of the spend", view: PAST, filter: {} },
  { name: "a range within one quarter of an hour", view: { ...PAST, to: new Date(START_MS + 1) }, filter: {} },
  { name: "the calls at the ends of the range", view: PAST, filter: { project_id: "edges" }, want: 2 + 4 + 8 + 16 },
  { name: "a project with quotes in its name", view: PAST, filter: { project_id: AWKWARD }, want: 3 },
  { name: "one service", view: PAST, filter: { service: "test" }, want: 2 + 4 + 8 + 16 + 3 },
  { name: "one environment", view: PAST, filter: { environment: "demo" } },
])("the spend panels equal the API for $name", async ({ view, filter, want }) => {
  const query = new URLSearchParams({ from: view.from.toISOString(), to: view.to.toISOString(), ...filter });
  const { text, body } = await server.request("GET", `/api/v1/usage/summary?${query}`);
  const exact = usd(/"total_cost_usd":([\d.]+)/.exec(text)[1]);
  expect(body.total_cost_usd).toBeGreaterThan(0);
  if (want) expect(body.total_cost_usd).toBe(want);

  const variables = Object.entries(filter).map(([field, value]) => [
    field.replace("_id", ""),
    [value, "no such value"],
  ]);
  const chosen = { ...view, chosen: Object.fromEntries(variables) };
  expect(SPEND_PANELS).toHaveLength(14);
  for (const { name, title } of SPEND_PANELS) {
    const rows = await rowsOf(name, title, chosen);
    expect(
      rows.reduce((sum, row) => sum + (row.value ?? row.Spend ?? 0n), 0n),
      `${name}: ${title}`,
    ).toBe(exact);
  }
  expect(await rowsOf("spend", "Tokens", chosen)).toEqual([{ value: usd(body.total_tokens) }]);
  expect(await rowsOf("spend", "Unpriced calls", chosen)).toEqual([{ value: usd(body.unpriced_calls) }]);
});

test.each([["service"], ["environment"], ["user"], ["session"], ["service", "user"]].map((names) => ({ names })))(
  "who spends equals the API when it is narrowed by $names",
  async ({ names }) => {
    const fields = names.map((name) => (["user", "session"].includes(name) ? `${name}_id` : name));
    const period = `from=${PAST.from.toISOString()}&to=${PAST.to.toISOString()}`;
    const [dearest] = (await server.get(`/api/v1/usage/breakdown?group_by=${fields}&not_null=${fields}&${period}`))
      .rows;
    const chosen = Object.fromEntries(names.map((name, index) => [name, [dearest[fields[index]]]]));
    const titles = ["Spend", "Spend by feature", "Spend over time, by agent"];
    // A table has only the 100 dearest.
    if (names.includes("session")) titles.push("Spend by user", "Spend by session");
    for (const title of titles) {
      const rows = await rowsOf("owners", title, { ...PAST, chosen });
      expect(
        rows.reduce((sum, row) => sum + (row.value ?? row.Spend ?? 0n), 0n),
        title,
      ).toBe(usd(dearest.cost_usd));
    }
  },
);

test("the coding agents' panels equal the API, and leave out all other calls", async () => {
  const view = { ...PAST, chosen: { repository: ["web-app"] } };
  const query = `from=${PAST.from.toISOString()}&to=${PAST.to.toISOString()}&tag.repository=web-app`;
  const { total } = await server.get(`/api/v1/usage/breakdown?group_by=agent_name&${query}`);
  const billed = await server.get(`/api/v1/usage/unit-costs?cost_source=catalog&${query}`);
  const sum = async (title: string, column = "value") =>
    (await rowsOf("coding-agents", title, view)).reduce((all, row) => all + row[column], 0n);

  expect(Math.min(total.cost_usd, total.subscription_value_usd)).toBeGreaterThan(0);
  expect(await sum("Cost of coding agents")).toBe(usd(total.cost_usd));
  expect(await sum("Cost over time, by developer")).toBe(usd(total.cost_usd));
  for (const by of ["developer", "repository", "agent", "model"]) {
    expect(await sum(`Cost by ${by}`, "Spend")).toBe(usd(total.cost_usd));
  }
  expect(await sum("Subscription value")).toBe(usd(total.subscription_value_usd));
  expect(Number(await sum("Cost per session")) / 1e12).toBeCloseTo(billed.session.average_usd, 9);
  const agents = await rowsOf("coding-agents", "Cost by agent", PAST);
  expect(agents.map((row) => row.Agent).sort()).toEqual(["claude-code", "codex", "gemini-cli"]);
});

test("Grafana's role can read nothing but the views, and write nothing", async () => {
  for (const table of ["api_keys", "calls", "budgets"]) {
    await expect(grafanaRole.query(`select from ${table}`)).rejects.toThrow("permission denied");
  }
  const write = grafanaRole.transaction((tx) => tx.query("delete from llm_alerts"), "begin read write");
  await expect(write).rejects.toThrow("permission denied");
});
