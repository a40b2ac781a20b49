// One instrumentation, set up as its manual says, in a process of its own. The parent asks for timed rounds.
// Plain JavaScript, so that no TypeScript loader runs beside the code that is measured.
import { createRequire } from "node:module";
import { context, createContextKey, trace } from "@opentelemetry/api";

const require = createRequire(import.meta.url);
const name = process.argv[2];

// The provider answers from memory, one chunk to a read, since a socket's jitter is larger than what is measured.
let replies;
let sent = 0;
globalThis.fetch = async (_url, { body }) => {
  if (!body.includes('"stream":true'))
    return new Response(replies.wholes[sent++ % replies.wholes.length], {
      headers: { "content-type": "application/json" },
    });
  const pieces = body.includes("include_usage") ? replies.withUsage : replies.withoutUsage;
  let next = 0;
  const pull = (controller) => (next < pieces.length ? controller.enqueue(pieces[next++]) : controller.close());
  return new Response(new ReadableStream({ pull }), { headers: { "content-type": "text/event-stream" } });
};

function inNodeSdk(instrumentations) {
  const { NodeSDK } = require("@opentelemetry/sdk-node");
  new NodeSDK({ instrumentations, autoDetectResources: false }).start();
  return {
    within: (run) => context.with(context.active().setValue(createContextKey("user"), "user-1"), run),
    flush: () => trace.getTracerProvider().getDelegate().forceFlush(),
  };
}

// Capturing content is turned off wherever it is on by default.
const SET_UPS = {
  otel: () => inNodeSdk([new (require("@opentelemetry/instrumentation-openai").OpenAIInstrumentation)()]),
  openllmetry: () =>
    inNodeSdk([new (require("@traceloop/instrumentation-openai").OpenAIInstrumentation)({ traceContent: false })]),
  openinference: () => {
    const { OpenAIInstrumentation } = require("@arizeai/openinference-instrumentation-openai");
    return inNodeSdk([new OpenAIInstrumentation({ traceConfig: { hideInputs: true, hideOutputs: true } })]);
  },
  spanledger: () => {
    const { start, flush, withAttribution } = require("spanledger-instrumentation");
    start();
    return { within: (run) => withAttribution({ user: "user-1" }, run), flush: () => flush(60_000) };
  },
};

const newClient = () => new (require("openai").OpenAI)({ apiKey: "test", baseURL: "http://127.0.0.1/v1" });

// Processes differ by more than an instrumentation adds, so each has an untouched copy of the client to compare with.
const plainClient = newClient();
for (const path of Object.keys(require.cache)) if (/[\\/]openai[\\/]/.test(path)) delete require.cache[path];
const { within, flush } = SET_UPS[name]();
const instrumentedClient = newClient();

const messages = [
  { role: "system", content: "Answer briefly. ".repeat(60) },
  { role: "user", content: "What is in the report? ".repeat(40) },
];

async function microseconds(work) {
  const startedMs = performance.now();
  await work();
  return (performance.now() - startedMs) * 1_000;
}

async function makeCalls(client, calls, stream) {
  for (let call = 0; call < calls; call++) {
    const reply = await client.chat.completions.create({ model: "gpt-4o-mini", messages, stream });
    if (stream) for await (const _ of reply);
  }
}

/** The two clients take short turns, so that a slow moment of the machine falls on both. */
async function microsecondsPerCall({ turns, callsPerTurn, stream }) {
  const clients = { plain: plainClient, instrumented: instrumentedClient };
  const total = { plain: 0, instrumented: 0 };
  for (let turn = 0; turn < turns; turn++) {
    for (const side of turn % 2 === 0 ? ["plain", "instrumented"] : ["instrumented", "plain"]) {
      total[side] += await microseconds(() => within(() => makeCalls(clients[side], callsPerTurn, stream)));
    }
  }
  // Exporting is part of the cost.
  total.instrumented += await microseconds(flush);
  const calls = turns * callsPerTurn;
  return { plain: total.plain / calls, instrumented: total.instrumented / calls };
}

process.on("disconnect", () => process.exit());
process.on("message", async ({ wholes, withUsage, withoutUsage, ...work }) => {
  const encode = (events) => events.map((event) => new TextEncoder().encode(event));
  replies = { wholes, withUsage: encode(withUsage), withoutUsage: encode(withoutUsage) };
  process.send(await microsecondsPerCall(work));
});
process.send("ready");
