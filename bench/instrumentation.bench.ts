// The time that each instrumentation adds to a call, and to a chunk of a stream, with the real `openai` client.
// All of them run in turns, round after round, so that a slow moment of the machine falls on all alike.
import { fork } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { chatCompletion, chatEvents } from "../instrumentation/test/support/replies.ts";
import { FULL, percentile, report, target } from "./support/measure.ts";

const CONTENDERS = {
  none: "no instrumentation",
  spanledger: "spanledger-instrumentation",
  otel: "@opentelemetry/instrumentation-openai",
  openllmetry: "OpenLLMetry",
  openinference: "OpenInference",
};
type Name = keyof typeof CONTENDERS;
const NAMES = Object.keys(CONTENDERS) as Name[];
const RIVALS: Name[] = ["otel", "openllmetry", "openinference"];

const WARM_UP_ROUNDS = 10;
const ROUNDS = FULL ? 100 : 20;

function workload(calls: number, chunks: number) {
  const pieces = Array.from({ length: chunks }, (_, index) => ` word${index % 10}`);
  const whole = JSON.stringify(chatCompletion({}, "A short answer. ".repeat(30)));
  return {
    calls,
    stream: chunks > 0,
    whole,
    withUsage: chatEvents(true, pieces),
    withoutUsage: chatEvents(false, pieces),
  };
}

const WORKLOADS = { plain: workload(400, 0), short: workload(5, 10), long: workload(5, 2_010) };
type Kind = keyof typeof WORKLOADS;

// Spans are counted, since an instrumentation that failed to patch the client would be the fastest of all.
const spansOf = new Map<string, number>();
const receiver = createServer(async (request, response) => {
  const body = await text(request);
  response.end("{}");
  const name = request.url?.split("/")[1] as string;
  spansOf.set(name, (spansOf.get(name) ?? 0) + body.split('"spanId"').length - 1);
});
await once(receiver.listen(0, "127.0.0.1"), "listening");

async function startContender(name: Name) {
  const child = fork(new URL("instrumentation/contender.mjs", import.meta.url), [name], {
    execArgv: [],
    env: {
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/${name}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      OTEL_METRICS_EXPORTER: "none",
      OTEL_LOGS_EXPORTER: "none",
    },
  });
  child.on("exit", (code) => code && process.exit(code));
  await once(child, "message");
  return { name, child, timesMs: { plain: [], short: [], long: [] } as Record<Kind, number[]> };
}

const contenders = await Promise.all(NAMES.map(startContender));
let calls = 0;
for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
  for (const [kind, work] of Object.entries(WORKLOADS)) {
    calls += work.calls;
    for (const { child, timesMs } of contenders) {
      child.send(work);
      const [elapsedMs] = await once(child, "message");
      if (round >= WARM_UP_ROUNDS) timesMs[kind as Kind].push(elapsedMs);
    }
  }
}
for (const { child } of contenders) child.disconnect();
receiver.close();
receiver.closeAllConnections();

function microseconds(name: Name) {
  const { timesMs } = contenders[NAMES.indexOf(name)] as (typeof contenders)[number];
  // Other work on the machine only ever adds time, so the quicker rounds are the truer ones.
  const perCall = (kind: Kind) => (percentile(timesMs[kind], 0.2) * 1_000) / WORKLOADS[kind].calls;
  const extraChunks = WORKLOADS.long.withoutUsage.length - WORKLOADS.short.withoutUsage.length;
  return { call: perCall("plain"), chunk: (perCall("long") - perCall("short")) / extraChunks };
}

for (const name of NAMES.slice(1)) {
  if (spansOf.get(name) !== calls)
    throw new Error(`${CONTENDERS[name]} sent ${spansOf.get(name)} spans for ${calls} calls.`);
}
for (const unit of ["call", "chunk"] as const) {
  const added = (name: Name) => microseconds(name)[unit] - microseconds("none")[unit];
  report(`a ${unit} with ${CONTENDERS.none}`, microseconds("none")[unit], "µs");
  for (const name of NAMES.slice(1)) report(`  added by ${CONTENDERS[name]}`, added(name), "µs");
  const best = Math.min(...RIVALS.map((name) => microseconds(name)[unit]));
  target(`our time for a ${unit} over the best rival's`, microseconds("spanledger")[unit] / best, { atMost: 1 });
}
