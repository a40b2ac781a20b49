// An app that uses the OpenTelemetry API and has no SDK.
import { trace } from "@opentelemetry/api";

const body = JSON.stringify({ model: "gpt-4o-mini", messages: [] });
await trace.getTracer("app").startActiveSpan("request", async (span) => {
  await (await fetch(`${process.env.PROVIDER_URL}/chat/completions`, { method: "POST", body })).json();
  span.setAttribute("session.id", "session-1").end();
});
console.log(String(fetch).includes("insideCall") ? "patched" : "untouched");
