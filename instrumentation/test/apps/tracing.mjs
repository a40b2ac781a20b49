// An app with its own NodeSDK, and another vendor's instrumentation if its first argument names one.

import { createRequire } from "node:module";
import { trace } from "@opentelemetry/api";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { NodeSDK, tracing } from "@opentelemetry/sdk-node";
import { SpanledgerInstrumentation, SpanledgerSpanProcessor } from "spanledger-instrumentation";

const require = createRequire(import.meta.url);
const [vendor, mode, times = 1] = process.argv.slice(2);
const VENDORS = {
  otel: "@opentelemetry/instrumentation-openai",
  openllmetry: "@traceloop/instrumentation-openai",
  openinference: "@arizeai/openinference-instrumentation-openai",
};

const own = new tracing.InMemorySpanExporter();
const joined = mode === "joined";
const sdk = new NodeSDK({
  serviceName: "shop",
  autoDetectResources: false,
  spanProcessors: [
    new tracing.SimpleSpanProcessor(own),
    joined ? new SpanledgerSpanProcessor() : new tracing.BatchSpanProcessor(new OTLPTraceExporter()),
  ],
  instrumentations: [
    joined ? new SpanledgerInstrumentation() : [],
    VENDORS[vendor] ? new (require(VENDORS[vendor]).OpenAIInstrumentation)() : [],
  ],
});
sdk.start();

const options = { baseURL: process.env.PROVIDER_URL, apiKey: "test" };
const messages = [{ role: "user", content: "Secret" }];
let create;
if (vendor === "anthropic") {
  const client = new (require("@anthropic-ai/sdk").Anthropic)(options);
  create = (stream) => client.messages.create({ model: "claude-sonnet-4-5", max_tokens: 400, messages, stream });
} else {
  const client = new (require("openai").OpenAI)(options);
  create = (stream) => client.chat.completions.create({ model: "gpt-4o-mini", messages, stream });
}

const tracer = trace.getTracer("app");
for (let turn = 0; turn < Number(times); turn++) {
  await create(false);
  await tracer.startActiveSpan("request", { attributes: { "user.id": "user-1", note: "Secret" } }, async (span) => {
    tracer.startSpan("unrelated").end();
    for await (const _ of await create(true));
    span.end();
  });
}

// Some vendors end their span a moment after the stream.
await new Promise((resolve) => setTimeout(resolve, 50));
await trace.getTracerProvider().getDelegate().forceFlush();
console.log(JSON.stringify(own.getFinishedSpans().map((span) => span.instrumentationScope.name)));
await sdk.shutdown();
