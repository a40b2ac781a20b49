import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { parse, stringify } from "yaml";
import { packagePath } from "../../../src/platform/paths.ts";
import { cleanUp, temporaryDirectory } from "../../support/cleanup.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/launch.ts";
import { goProgram } from "./go-program.ts";
import { aptProgram, findProgram } from "./tools.ts";

export const shippedYaml = (path: string) => parse(readFileSync(packagePath(path), "utf8"));

export function temporaryFile(name: string, text: string) {
  const path = join(temporaryDirectory(), name);
  writeFileSync(path, text);
  return path;
}

const localAddress = async () => `127.0.0.1:${await freePort()}`;

/** Starts a program, waits until `readyUrl` gives `readyStatus`, and stops it when the test ends. */
async function daemon(program: string, args: string[], readyUrl: string, readyStatus = 200, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (chunk) => (output = (output + chunk).slice(-4_000)));
  const exited = once(child, "close");
  const stop = (signal: NodeJS.Signals = "SIGKILL") => {
    child.kill(signal);
    return exited;
  };
  cleanUp(stop);
  await eventually(async () => {
    if (child.exitCode !== null) return;
    const status = await fetch(readyUrl).then((reply) => reply.status, String);
    if (status !== readyStatus) throw new Error(`${program} is not ready (${status}): ${output}`);
  }, 90_000);
  if (child.exitCode !== null) throw new Error(`${program} ended: ${output}`);
  return stop;
}

export const promtoolProgram = () => aptProgram("promtool", "prometheus");
export const amtoolProgram = () => aptProgram("amtool", "prometheus-alertmanager");
export const collectorProgram = () => goProgram("collector");
const prometheusProgram = () => aptProgram("prometheus");
const alertmanagerProgram = async () => findProgram("alertmanager") ?? aptProgram("prometheus-alertmanager");

/** For `beforeAll`, whose time limit allows for installing and building. */
export async function installPrograms() {
  for (const install of [prometheusProgram, promtoolProgram, alertmanagerProgram, collectorProgram]) await install();
}

export interface PrometheusSeries {
  metric: Record<string, string>;
  value: [number, string];
  values: [number, string][];
}

/** Prometheus with a shipped configuration and rules, aimed at these servers and sped up to once a second. */
export async function startPrometheus(
  serverUrls: string[],
  { alertmanager = "", config = shippedYaml("deploy/prometheus/prometheus.yml"), interval = "" } = {},
) {
  const address = await localAddress();
  config.global = { scrape_interval: interval || "2s", evaluation_interval: interval || "1s" };
  config.rule_files = ["recording-rules.yml", "alerts.yml"].map((name) => packagePath(`deploy/prometheus/${name}`));
  config.scrape_configs[0].static_configs = [{ targets: serverUrls.map((url) => new URL(url).host) }];
  config.alerting.alertmanagers = alertmanager ? [{ static_configs: [{ targets: [alertmanager] }] }] : [];
  const flags = [
    `--config.file=${temporaryFile("prometheus.yml", stringify(config))}`,
    `--storage.tsdb.path=${temporaryDirectory()}`,
    `--web.listen-address=${address}`,
  ];
  await daemon(await prometheusProgram(), flags, `http://${address}/-/ready`);

  async function api(path: string, parameters: Record<string, string> = {}) {
    const reply = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
    if (reply.status !== "success") throw new Error(`Prometheus refused ${parameters.query ?? path}: ${reply.error}`);
    return reply.data;
  }
  const values = async (query: string) =>
    (await api("query", { query })).result.map(({ value }: PrometheusSeries) => Number(value[1])) as number[];
  // Until the rules have seen the ledger once, whatever it holds counts as history.
  await eventually(async () => {
    if ((await values("spanledger:labels:seen offset 2s")).length === 0) throw new Error("Nothing is scraped yet.");
  }, 90_000);
  return { api, values };
}

/** Alertmanager with the shipped routes, sped up, and each receiver posting to `webhookUrl`. Gives its address. */
export async function startAlertmanager(webhookUrl: string, waits = {}) {
  const address = await localAddress();
  const config = shippedYaml("deploy/alertmanager/alertmanager.yml");
  Object.assign(config.route, { group_wait: "2s", group_interval: "1s" }, waits);
  for (const receiver of config.receivers) receiver.webhook_configs = [{ url: webhookUrl, send_resolved: false }];
  const flags = [
    `--config.file=${temporaryFile("alertmanager.yml", stringify(config))}`,
    `--storage.path=${temporaryDirectory()}`,
    `--web.listen-address=${address}`,
    "--cluster.listen-address=",
  ];
  await daemon(await alertmanagerProgram(), flags, `http://${address}/-/ready`);
  return address;
}

/** A Collector whose configuration is these texts, merged. It can be stopped and started on the same queue. */
export async function startCollector(configs: string[], env: Record<string, string>) {
  const address = await localAddress();
  const onLoopback = {
    receivers: { otlp: { protocols: { http: { endpoint: address }, grpc: { endpoint: await localAddress() } } } },
    service: { telemetry: { metrics: { level: "none" } } },
  };
  const flags = [...configs, stringify(onLoopback)].map((text) => `--config=${temporaryFile("collector.yaml", text)}`);
  const allEnv = { SPANLEDGER_QUEUE_DIR: temporaryDirectory(), ...env };
  const url = `http://${address}`;
  const start = async () => daemon(await collectorProgram(), flags, `${url}/v1/traces`, 405, allEnv);
  let stop = await start();
  return {
    url,
    async crashAndRestart() {
      await stop("SIGKILL");
      stop = await start();
    },
  };
}

/** Answers 200 to everything, with `answer` as JSON if there is one, and keeps the bodies. */
export async function startSink(answer?: object) {
  const bodies: Buffer[] = [];
  const server = createServer(async (request, reply) => {
    bodies.push(await buffer(request));
    if (answer) reply.setHeader("content-type", "application/json");
    reply.end(JSON.stringify(answer));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  cleanUp(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, bodies };
}
