import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { parseAllDocuments, stringify } from "yaml";
import { packagePath } from "../../src/platform/paths.ts";
import { cleanUp, temporaryDirectory } from "../support/cleanup.ts";
import { clientFor } from "../support/client.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { CLI, launch } from "../support/launch.ts";
import { runCli } from "../support/process.ts";
import { chat, span } from "../support/spans.ts";
import { helmProgram, manifestChecker } from "./support/kubernetes.ts";
import { promtoolProgram, shippedYaml, temporaryFile } from "./support/programs.ts";
import { run } from "./support/tools.ts";

const CHART = packagePath("deploy/helm/spanledger");
const RUNBOOK = "https://wiki.example/spanledger/runbook";
const EVERYTHING = {
  config: { retention: { calls_days: 400 }, tls: { cert_file: "/tls/tls.crt", key_file: "/tls/tls.key" } },
  archiveClaim: "archive",
  podAnnotations: { team: "platform" },
  extraVolumes: [{ name: "tls", secret: { secretName: "tls" } }],
  extraVolumeMounts: [{ name: "tls", mountPath: "/tls" }],
  serviceMonitor: { enabled: true, labels: { release: "monitoring" }, tlsConfig: { serverName: "books.example" } },
  prometheusRule: { enabled: true, runbookUrl: RUNBOOK },
  dashboards: { enabled: true },
};

let helm: string;
let check: Awaited<ReturnType<typeof manifestChecker>>;
beforeAll(async () => {
  helm = await helmProgram();
  check = await manifestChecker();
  await promtoolProgram();
}, 900_000);

const valuesFlag = (values: object) => `--values=${temporaryFile("values.yaml", stringify(values))}`;

async function render(values: object = {}, chart = CHART) {
  const out = temporaryDirectory();
  await run(helm, ["template", "books", chart, valuesFlag(values), `--output-dir=${out}`]);
  const templates = join(out, "spanledger", "templates");
  return readdirSync(templates)
    .flatMap((file) => parseAllDocuments(readFileSync(join(templates, file), "utf8")).map((page) => page.toJS()))
    .filter(Boolean);
}

const ofKind = (manifests, kind: string) => manifests.find((manifest) => manifest.kind === kind);

test.each([
  { name: "its defaults", values: {} },
  { name: "every option", values: EVERYTHING },
])("with $name, the chart passes helm lint and its resources fit their schemas", async ({ values }) => {
  expect(await run(helm, ["lint", "--strict", CHART, valuesFlag(values)])).toContain("0 chart(s) failed");
  const manifests = await render(values);
  for (const version of ["1.25", "1.37"]) await check(manifests, version);
});

test("the check of the schemas refuses a misspelled field", async () => {
  const manifests = await render(EVERYTHING);
  for (const kind of ["Deployment", "ServiceMonitor"]) {
    const manifest = ofKind(manifests, kind);
    await expect(check([{ ...manifest, spec: { ...manifest.spec, replica: 1 } }], "1.37")).rejects.toThrow(
      /'replica' was unexpected/,
    );
  }
});

test("the rules and dashboards are the shipped ones, in a clone and in an export", async () => {
  const manifests = await render(EVERYTHING);
  const { groups } = ofKind(manifests, "PrometheusRule").spec;
  const shipped = ["recording-rules.yml", "alerts.yml"].flatMap(
    (file) => shippedYaml(`deploy/prometheus/${file}`).groups,
  );
  for (const { alert, annotations } of shipped.flatMap(({ rules }) => rules)) {
    if (alert) annotations.runbook_url = `${RUNBOOK}#${alert.toLowerCase()}`;
  }
  expect(groups).toEqual(shipped);
  expect(new Set(groups.map(({ name }) => name)).size).toBe(groups.length);
  await run(await promtoolProgram(), ["check", "rules", temporaryFile("rules.yml", stringify({ groups }))]);

  const dashboards = manifests.filter(({ metadata }) => metadata.labels.grafana_dashboard === "1");
  const files = readdirSync(packagePath("grafana/dashboards"));
  expect(Object.assign({}, ...dashboards.map(({ data }) => data))).toEqual(
    Object.fromEntries(
      files.map((file) => [`spanledger-${file}`, readFileSync(packagePath(`grafana/dashboards/${file}`), "utf8")]),
    ),
  );

  const exported = temporaryDirectory();
  await runCli(["export-config", exported]);
  expect(await render(EVERYTHING, join(exported, "helm", "spanledger"))).toEqual(manifests);
});

test("the chart refuses an unknown value, and an archive that would end with its pod", async () => {
  await expect(render({ replicaCount: 3 })).rejects.toThrow(/replicaCount/);
  await expect(render({ config: { retention: { calls_days: 30 } } })).rejects.toThrow(/Set archiveClaim/);
});

test("the server runs on the chart's configuration and Secret, passes its probes, and takes its keys", async () => {
  const manifests = await render({ serviceMonitor: { enabled: true } });
  const [container] = ofKind(manifests, "Deployment").spec.template.spec.containers;
  const [scrape] = ofKind(manifests, "ServiceMonitor").spec.endpoints;
  const key = () => randomBytes(32).toString("hex");
  const secret = {
    DATABASE_URL: await freshDatabaseUrl(),
    PLATFORM_KEY: key(),
    INGEST_KEY: key(),
    PROMETHEUS_KEY: key(),
  };
  const config = temporaryFile("spanledger.yaml", ofKind(manifests, "ConfigMap").data["spanledger.yaml"]);
  const server = launch([CLI, ...container.args, "--http-port", "0", "--grpc-port", "0"], {
    ...secret,
    SPANLEDGER_CONFIG: config,
  });
  cleanUp(() => server.stop());
  const client = clientFor(await server.ready());

  for (const probe of ["startupProbe", "livenessProbe", "readinessProbe"]) {
    expect((await client.request("GET", container[probe].httpGet.path)).status).toBe(200);
  }
  await client.send([span(chat("anthropic", "claude-haiku-4-5-20251001", 5399, 126))], secret.INGEST_KEY);
  expect((await client.get("/api/v1/usage/summary", secret.PLATFORM_KEY)).total_cost_usd).toBe(0.006029);
  const metrics = await client.request("GET", scrape.path, undefined, secret[scrape.authorization.credentials.key]);
  expect(metrics.text).toMatch(/^spanledger_cost_usd_total\{.*\} 0\.006029$/m);
  expect((await client.request("GET", scrape.path)).status).toBe(401);
});
