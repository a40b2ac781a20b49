import { beforeAll, expect, test } from "vitest";
import { startTestServer } from "../support/server.ts";
import { pythonWith, run } from "./support/tools.ts";

const APP = `
import importlib, sys
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

exporter = importlib.import_module(f"opentelemetry.exporter.otlp.proto.{sys.argv[1]}.trace_exporter")
provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(exporter.OTLPSpanExporter()))
tracer = provider.get_tracer("shop")
with tracer.start_as_current_span("POST /ask", attributes={"user.id": "user-17"}):
    tracer.start_span("chat", attributes={
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "anthropic",
        "gen_ai.request.model": "claude-haiku-4-5-20251001",
        "gen_ai.usage.input_tokens": 5399,
        "gen_ai.usage.output_tokens": 126,
    }).end()
provider.shutdown()
`;

let python: string;
beforeAll(async () => {
  python = await pythonWith("otel-sdk", ["opentelemetry-sdk>=1.30,<2", "opentelemetry-exporter-otlp>=1.30,<2"]);
});

test.each([
  { transport: "http", compression: undefined },
  { transport: "http", compression: "deflate" },
  { transport: "grpc", compression: undefined },
  { transport: "grpc", compression: "gzip" },
])("the stock Python SDK delivers over $transport, compression $compression", async ({ transport, compression }) => {
  const server = await startTestServer({ access: { require_keys: true } });
  const key = await server.key("admin", "acme");
  const env = {
    OTEL_SERVICE_NAME: "shop",
    OTEL_EXPORTER_OTLP_COMPRESSION: compression,
    OTEL_EXPORTER_OTLP_ENDPOINT: transport === "grpc" ? `http://127.0.0.1:${server.app.ports.grpc}` : server.url,
    OTEL_EXPORTER_OTLP_HEADERS: `Authorization=Bearer%20${key}`,
    no_proxy: "127.0.0.1",
  };
  await run(python, ["-c", APP, transport], { env });
  const { events } = await server.get("/api/v1/usage/events", key);
  expect(events).toMatchObject([{ tenant_id: "acme", user_id: "user-17", service: "shop", cost_usd: 0.006029 }]);
});
