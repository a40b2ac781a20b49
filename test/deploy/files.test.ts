import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { GENERATED_FILES } from "../../deploy/src/generated-files.ts";
import { DEFAULT_RUNBOOK_BASE } from "../../deploy/src/runbook.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { startService } from "../features/alerts/services.ts";
import { startTestServer } from "../support/server.ts";

const read = (path: string) => readFileSync(packagePath(path), "utf8");
const rulesIn = (file: string) => parse(read(`deploy/prometheus/${file}`)).groups.flatMap(({ rules }) => rules);

const rules = [...rulesIn("recording-rules.yml"), ...rulesIn("alerts.yml")];
const alerts = rules.filter(({ alert }) => alert);
const recorded = rules.filter(({ record }) => record);
const dashboards = readdirSync(packagePath("grafana/dashboards")).map((file) =>
  JSON.parse(read(`grafana/dashboards/${file}`)),
);
const panels = dashboards.flatMap((dashboard) => dashboard.panels);
const targets = panels.flatMap((panel) => panel.targets);

test.each(Object.keys(GENERATED_FILES))('%s is what "npm run generate" writes', (path) => {
  expect(read(path)).toBe(GENERATED_FILES[path]);
});

test.each(alerts)("$alert has a runbook section, a case that fires and one that does not", ({ alert, annotations }) => {
  expect(read("docs/runbook.md")).toContain(`\n## ${alert}\n`);
  expect(annotations.runbook).toBe(`runbook.md#${alert.toLowerCase()}`);
  expect(annotations.runbook_url).toBe(`${DEFAULT_RUNBOOK_BASE}#${alert.toLowerCase()}`);
  const fires = readdirSync(packagePath("deploy/prometheus/tests"))
    .flatMap((file) => parse(read(`deploy/prometheus/tests/${file}`)).tests)
    .flatMap(({ alert_rule_test = [] }) => alert_rule_test)
    .filter(({ alertname }) => alertname === alert)
    .map(({ exp_alerts }) => exp_alerts.length > 0);
  expect(new Set(fires)).toEqual(new Set([true, false]));
});

test("rules and panels read only metrics that are served or recorded", async () => {
  // Forwarding and the Langfuse sync have metrics only where they are configured.
  const { url } = await startService();
  const settings = { forward: { url }, langfuse: { host: url, public_key: "public", secret_key: "secret" } };
  const served = (await (await startTestServer(settings)).get("/metrics")).matchAll(/^# TYPE (\w+)/gm);
  const known = new Set([...Array.from(served, ([, name]) => name), ...recorded.map(({ record }) => record)]);
  const used = [...alerts, ...recorded, ...targets].flatMap(
    ({ expr = "" }) => expr.match(/spanledger[_:][\w:]+/g) ?? [],
  );
  expect(used.length).toBeGreaterThan(100);
  expect(used.filter((name) => !known.has(name.replace(/_bucket$/, "")))).toEqual([]);
});

test("every variable in SQL is quoted", () => {
  const variables = dashboards
    .flatMap(({ templating, annotations }) => [...templating.list, ...annotations.list])
    .filter(({ datasource }) => datasource?.type !== "prometheus")
    .map(({ query, target }) => query ?? target.rawSql);
  const sql = [...targets.map(({ rawSql = "" }) => rawSql), ...variables].join("\n");
  expect(sql).toMatch(/\$\{project:sqlstring\}/);
  expect(sql.match(/\$(?!__|\{\w+:sqlstring\}).{0,20}/g)).toBeNull();
});

test("every panel has a description and a unit, and every link leads to a dashboard with its variables", () => {
  expect(panels.filter(({ description, fieldConfig }) => !description || !fieldConfig.defaults.unit)).toEqual([]);
  const links = [...JSON.stringify(panels).matchAll(/"url":"\/d\/([\w-]+)\?[^"]*var-(\w+)=/g)];
  expect(links.length).toBeGreaterThan(5);
  for (const [, uid, variable] of links) {
    const { templating } = dashboards.find((dashboard) => dashboard.uid === uid);
    expect(templating.list.map(({ name }) => name)).toContain(variable);
  }
});

test("every file that Compose mounts or the Dockerfile copies exists", () => {
  const mounted = [...read("compose.yaml").matchAll(/- \.\/(\S+?):/g)];
  const copied = [...read("Dockerfile").matchAll(/^COPY (?!--from)(.+) \S+$/gm)];
  const paths = [...mounted, ...copied].flatMap(([, names]) => names.split(" "));
  expect(paths.length).toBeGreaterThan(15);
  expect(paths.filter((path) => !existsSync(packagePath(path)))).toEqual([]);
});
