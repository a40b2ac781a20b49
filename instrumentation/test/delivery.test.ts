import { readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { context } from "@opentelemetry/api";
import { core } from "@opentelemetry/sdk-node";
import { afterEach, expect, test, vi } from "vitest";
import { temporaryDirectory } from "../../test/support/cleanup.ts";
import { eventually } from "../../test/support/eventually.ts";
import { freePort } from "../../test/support/launch.ts";
import manifest from "../package.json" with { type: "json" };
import { flush, recordUsage, shutdown, stats } from "../src/index.ts";
import { readSettings } from "../src/settings.ts";
import { SCOPE } from "../src/spans/span-data.ts";
import { StandInSpan } from "../src/spans/stand-in-span.ts";
import { untraced } from "../src/untraced.ts";
import { listen } from "./support/listen.ts";
import { startHere, startLedger, startReceiver, startRecording } from "./support/receiver.ts";

afterEach(() => vi.unstubAllEnvs());

function recordMany(count: number) {
  for (let index = 0; index < count; index++) recordUsage({ model: "gpt-5", inputTokens: index });
}

function stubEnvs(env: Record<string, string>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

test("spans name the package's version", () =>
  expect(SCOPE).toEqual({ name: manifest.name, version: manifest.version }));

test.each([503, 500, 401])("spans wait out a %i, and are then sent without a flush", async (status) => {
  const { receiver, warnings } = await startRecording();
  receiver.status = status;
  recordMany(600);
  expect(await flush(100)).toBe(false);
  await eventually(() => expect(warnings).toEqual([expect.stringContaining(`(status ${status}`)]));
  receiver.status = 200;
  await eventually(() => expect(stats()).toMatchObject({ delivered: 600, waiting: 0, dropped: 0 }));
  expect(new Set(receiver.spans.map((span) => span.spanId)).size).toBe(600);
});

test("a retry waits as long as the receiver asks, and the exporter adds no retry of its own", async () => {
  const { receiver } = await startRecording();
  Object.assign(receiver, { status: 429, replyHeaders: { "retry-after": "2" } });
  recordMany(1);
  await eventually(() => expect(receiver.requestsMs).toHaveLength(1));
  receiver.status = 200;
  await eventually(() => expect(stats().delivered).toBe(1));
  await sleep(300);
  const [first, second, ...others] = receiver.requestsMs;
  expect(second - first).toBeGreaterThanOrEqual(2_000);
  expect([others, receiver.spans.length]).toEqual([[], 1]);
});

test("a flush tries again before its time is up, however long the receiver asks it to wait", async () => {
  const { receiver } = await startRecording();
  Object.assign(receiver, { status: 503, replyHeaders: { "retry-after": "3600" } });
  recordMany(1);
  const flushed = flush(8_000);
  await eventually(() => expect(receiver.requestsMs).toHaveLength(1));
  receiver.status = 200;
  expect(await flushed).toBe(true);
});

test("an answer that never ends is given up on, and the spans go on waiting", async () => {
  stubEnvs({ OTEL_EXPORTER_OTLP_TIMEOUT: "200" });
  const server = createServer((socket) => {
    socket.write("HTTP/1.1 200 OK\r\nx-slow: ");
    const dripping = setInterval(() => socket.write("."), 20);
    for (const event of ["close", "error"]) socket.on(event, () => clearInterval(dripping));
  });
  const warnings = startHere({ url: await listen(server) });
  recordMany(1);
  await eventually(() => expect(warnings).toEqual([expect.stringContaining("no answer in time")]));
  expect(stats()).toMatchObject({ delivered: 0, waiting: 1 });
});

test("our own requests are hidden from the app's tracing", async () => {
  await startRecording();
  expect(untraced(() => core.isTracingSuppressed(context.active()))).toBe(true);
});

test.each([
  { name: "refused for good", status: 400, reply: {}, dropped: 3 },
  { name: "too large even alone", status: 413, reply: {}, dropped: 3 },
  { name: "rejected in a partial success", status: 200, reply: { partialSuccess: { rejectedSpans: "1" } }, dropped: 1 },
])("spans $name are counted and logged", async ({ status, reply, dropped }) => {
  const { receiver, warnings } = await startRecording();
  Object.assign(receiver, { status, reply });
  recordMany(3);
  await flush(30_000);
  expect(stats()).toMatchObject({ delivered: 3 - dropped, waiting: 0, dropped });
  expect(warnings).toEqual([expect.stringMatching(/^Dropped .* refused them/)]);
});

test("a span that cannot be written is counted, and the rest of its batch arrives", async () => {
  const { warnings, spans } = await startRecording();
  const endless = [];
  endless.push(endless);
  recordMany(1);
  recordUsage({ model: "gpt-5", attributes: { endless } });
  recordMany(1);
  expect(await spans()).toHaveLength(2);
  expect(stats()).toMatchObject({ delivered: 2, waiting: 0, dropped: 1 });
  expect(warnings).toContainEqual(expect.stringContaining("cannot be written"));
});

test("values that are no attributes are left out, and huge numbers go as text", async () => {
  const { attributes } = await startRecording();
  const odd = { prompt: { text: "Secret" }, ratio: Number.NaN, small: 7n, huge: 2n ** 70n };
  recordUsage({ model: "gpt-5", attributes: odd as never });
  const [{ prompt, ratio, small, huge }] = await attributes();
  expect([prompt, ratio, small, huge]).toEqual([undefined, undefined, 7, "1180591620717411303424"]);
});

test("a span keeps the values that it was recorded with", async () => {
  const { attributes } = await startRecording();
  const usage = { model: "gpt-5", attributes: { steps: ["plan"] }, attribution: { user: "user-1" } };
  recordUsage(usage);
  usage.attributes.steps.push("act");
  usage.attribution.user = "user-2";
  expect(await attributes()).toMatchObject([{ steps: ["plan"], "user.id": "user-1" }]);
});

test("so does a span that the app made", async () => {
  const { spans } = await startRecording();
  const steps = ["plan"];
  const attributes = { "gen_ai.request.model": "gpt-5", "spanledger.steps": steps };
  new StandInSpan({ name: "app" }, "chat", { attributes }, undefined).end();
  steps.push("act");
  expect(await spans()).toMatchObject([{ attributes: { "spanledger.steps": ["plan"] } }]);
});

test("past the queue's limit spans are counted and logged", async () => {
  stubEnvs({ OTEL_BSP_MAX_QUEUE_SIZE: "5" });
  const { warnings, spans } = await startRecording();
  recordMany(8);
  expect(await spans()).toHaveLength(5);
  expect(stats().dropped).toBe(3);
  expect(warnings).toEqual([expect.stringContaining("5 spans are waiting already")]);
});

test("with a spool they wait on disk instead, and outlast a restart and a torn line", async () => {
  stubEnvs({ OTEL_BSP_MAX_QUEUE_SIZE: "4", OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "2" });
  const spoolDir = temporaryDirectory();
  const first = await startRecording({ spoolDir });
  first.receiver.status = 503;
  recordMany(9);
  await shutdown(100);
  expect(first.warnings).toContainEqual(expect.stringContaining(`Left 9 spans in ${spoolDir}`));
  writeFileSync(join(spoolDir, readdirSync(spoolDir)[0] as string), '{"traceId":"4bf9', { flag: "a" });

  const second = await startRecording({ spoolDir });
  expect(await second.spans()).toHaveLength(9);
  expect(stats()).toMatchObject({ waiting: 0, dropped: 1 });
  expect(readdirSync(spoolDir)).toEqual([]);
});

test("a spool file that version 0.1.0 wrote is sent as it was recorded", async () => {
  const spoolDir = temporaryDirectory();
  const line = readFileSync(new URL("data/spool-0.1.0.jsonl", import.meta.url), "utf8");
  const path = join(spoolDir, "00000000-1-0000000000000000-0.jsonl");
  writeFileSync(path, line);
  utimesSync(path, 0, 0);
  const { receiver, spans } = await startRecording({ spoolDir });
  expect(await spans()).toMatchObject([{ scope: "spanledger-instrumentation", resource: { "service.name": "shop" } }]);
  expect(JSON.parse(receiver.bodies).resourceSpans[0].scopeSpans[0].spans).toMatchObject([JSON.parse(line).span]);
});

test("a spool that cannot be used is named, and spans still arrive", async () => {
  const file = join(temporaryDirectory(), "file");
  writeFileSync(file, "");
  const { warnings, spans } = await startRecording({ spoolDir: join(file, "spool") });
  recordMany(1);
  expect(await spans()).toHaveLength(1);
  expect(warnings).toEqual([expect.stringContaining("cannot be used (ENOTDIR)")]);
});

test("the standard variables set the endpoint, the headers and the resource", async () => {
  const receiver = await startReceiver();
  stubEnvs({
    OTEL_EXPORTER_OTLP_ENDPOINT: `${receiver.url}/`,
    OTEL_EXPORTER_OTLP_HEADERS: "Authorization=Bearer%20key",
    OTEL_SERVICE_NAME: "shop",
    OTEL_RESOURCE_ATTRIBUTES: "service.name=other, deployment.environment.name=prod%2C1",
  });
  startHere({});
  recordMany(1);
  await flush(30_000);
  expect(receiver.headers.authorization).toBe("Bearer key");
  expect(receiver.spans).toMatchObject([
    { kind: 3, resource: { "service.name": "shop", "deployment.environment.name": "prod,1" } },
  ]);
});

test.each([
  { name: "the variable", options: {}, version: "1.0.0" },
  { name: "the option, which outranks it", options: { serviceVersion: "2.4.0" }, version: "2.4.0" },
])("the release is sent as stated by $name", async ({ options, version }) => {
  stubEnvs({ OTEL_RESOURCE_ATTRIBUTES: "service.version=1.0.0" });
  const { spans } = await startRecording(options);
  recordMany(1);
  expect(await spans()).toMatchObject([{ resource: { "service.version": version } }]);
});

test("with an address of its own, the ledger is not sent another backend's headers", async () => {
  stubEnvs({ OTEL_EXPORTER_OTLP_HEADERS: "x-vendor-key=1", OTEL_EXPORTER_OTLP_COMPRESSION: "gzip" });
  const { receiver, spans } = await startRecording({ apiKey: "key" });
  recordMany(1);
  await spans();
  expect([receiver.headers.authorization, receiver.headers["x-vendor-key"]]).toEqual(["Bearer key", undefined]);
  expect(process.env.OTEL_EXPORTER_OTLP_HEADERS).toBe("x-vendor-key=1");
});

test.each(["http/json", "http/protobuf", "grpc"])(
  "the protocol %s, compressed, reaches the ledger",
  async (protocol) => {
    const grpc_port = await freePort();
    const ledger = await startLedger({ grpc_port });
    const endpoint = protocol === "grpc" ? `http://127.0.0.1:${grpc_port}` : ledger.url;
    stubEnvs({
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
      OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
    });
    const warnings = startHere({});
    recordMany(2);
    await flush(30_000);
    expect(await ledger.events()).toHaveLength(2);
    expect(warnings).toEqual([]);
  },
);

test.each(["http/json", "http/protobuf", "grpc"])("the API key is sent over %s", async (protocol) => {
  const grpc_port = await freePort();
  const ledger = await startLedger({ grpc_port, access: { require_keys: true } });
  stubEnvs({
    OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    OTEL_EXPORTER_OTLP_ENDPOINT: protocol === "grpc" ? `http://127.0.0.1:${grpc_port}` : ledger.url,
    OTEL_EXPORTER_OTLP_HEADERS: "Authorization=Bearer%20outranked",
    SPANLEDGER_API_KEY: await ledger.key("ingest", "acme"),
  });
  const warnings = startHere({});
  recordUsage({ model: "gpt-5", inputTokens: 1, attributes: { steps: ["plan", null] } });
  await flush(30_000);
  // The key decides the tenant.
  expect((await ledger.app.db.query("select tenant_id from llm_usage")).rows).toEqual([{ tenant_id: "acme" }]);
  expect(warnings).toEqual([]);
});

test.each([{ OTEL_SDK_DISABLED: "TRUE" }, { SPANLEDGER_DISABLED: "1" }, { OTEL_TRACES_EXPORTER: "none" }])(
  "%o disables it",
  (env) => {
    expect(readSettings({}).enabled).toBe(true);
    stubEnvs(env as never);
    expect(readSettings({}).enabled).toBe(false);
  },
);
