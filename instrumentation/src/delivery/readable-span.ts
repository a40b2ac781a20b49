import { type Attributes, type HrTime, TraceFlags } from "@opentelemetry/api";
import type { tracing } from "@opentelemetry/sdk-node";
import { type Json, objects } from "../protocols/json.ts";
import { toHrTime } from "../spans/span-data.ts";
import type { EncodedSpan } from "./encode.ts";

function plainValue({ arrayValue, intValue, ...other }: Json): unknown {
  if (arrayValue) return objects((arrayValue as Json).values).map(plainValue);
  return intValue === undefined ? Object.values(other)[0] : Number(intValue);
}

const hrTime = (unixNano: string): HrTime => [Number(unixNano.slice(0, -9)), Number(unixNano.slice(-9))];

/** Turns waiting spans back into what OpenTelemetry's exporters take. */
export function toReadableSpans(spans: readonly EncodedSpan[]): tracing.ReadableSpan[] {
  // An exporter groups spans by the identity of their resource.
  const resources = new Map<Attributes, object>();
  const traceFlags = TraceFlags.SAMPLED;
  return spans.map(({ json, resource, scope }) => {
    const { traceId, spanId, parentSpanId, ...span } = JSON.parse(json);
    if (!resources.has(resource)) resources.set(resource, { attributes: resource });
    return {
      name: span.name,
      kind: span.kind - 1,
      spanContext: () => ({ traceId, spanId, traceFlags }),
      parentSpanContext: parentSpanId && { traceId, spanId: parentSpanId, traceFlags },
      startTime: hrTime(span.startTimeUnixNano),
      endTime: hrTime(span.endTimeUnixNano),
      duration: toHrTime((span.endTimeUnixNano - span.startTimeUnixNano) / 1e6),
      ended: true,
      status: span.status,
      attributes: Object.fromEntries(
        objects(span.attributes).map(({ key, value }) => [key, plainValue(value as Json)]),
      ),
      links: [],
      events: [],
      resource: resources.get(resource) as tracing.ReadableSpan["resource"],
      instrumentationScope: scope,
      droppedAttributesCount: 0,
      droppedEventsCount: 0,
      droppedLinksCount: 0,
    };
  });
}
