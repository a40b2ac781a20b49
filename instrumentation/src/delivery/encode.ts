import type { Attributes } from "@opentelemetry/api";
import { type SpanData, toHrTime } from "../spans/span-data.ts";

const STATUS_ERROR = 2;

function anyValue(value: unknown): object {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value !== "number") return { stringValue: String(value) };
  return Number.isSafeInteger(value) ? { intValue: value } : { doubleValue: value };
}

function keyValues(attributes: Attributes): object[] {
  const list: object[] = [];
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined && value !== null) list.push({ key, value: anyValue(value) });
  }
  return list;
}

function unixNano(ms: number): string {
  const [seconds, nanoseconds] = toHrTime(ms);
  return seconds + String(nanoseconds).padStart(9, "0");
}

function encodeSpan(span: SpanData): object {
  return {
    traceId: span.traceId,
    spanId: span.spanId,
    parentSpanId: span.parentSpanId,
    name: span.name,
    // OTLP numbers the kinds from 1, and the API from 0.
    kind: span.kind + 1,
    startTimeUnixNano: unixNano(span.startMs),
    endTimeUnixNano: unixNano(span.endMs),
    attributes: keyValues(span.attributes),
    status: span.failed ? { code: STATUS_ERROR } : {},
  };
}

/** An OTLP/JSON request body, for where the standard exporter cannot be used (see transport.ts and exit.ts). */
export function encodeSpans(spans: readonly SpanData[]): string {
  const runs: { first: SpanData; spans: object[] }[] = [];
  for (const span of spans) {
    const run = runs.at(-1);
    if (run?.first.resource === span.resource && run.first.scope === span.scope) run.spans.push(encodeSpan(span));
    else runs.push({ first: span, spans: [encodeSpan(span)] });
  }
  const resourceSpans = runs.map(({ first, spans }) => ({
    resource: { attributes: keyValues(first.resource) },
    scopeSpans: [{ scope: first.scope, spans }],
  }));
  return JSON.stringify({ resourceSpans });
}
