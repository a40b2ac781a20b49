import {
  type Attributes,
  context,
  createContextKey,
  ROOT_CONTEXT,
  SpanStatusCode,
  TraceFlags,
} from "@opentelemetry/api";
import type { tracing } from "@opentelemetry/sdk-node";
import { errorType, warn } from "../log.ts";
import type { Destination } from "../settings.ts";
import { type SpanData, toHrTime } from "../spans/span-data.ts";
import { state } from "../state.ts";
import { encodeSpans } from "./encode.ts";

/** `refused` is for good: the same spans would be refused again. When unsure it is `failed`, which is retried. */
export type Outcome =
  | { readonly kind: "accepted"; readonly rejected: number }
  | { readonly kind: "failed" | "refused" | "too_large"; readonly reason: string };

export type Transport = (spans: readonly SpanData[]) => Promise<Outcome>;

const GRPC_INVALID_ARGUMENT = 3;
const UNTRACED = ROOT_CONTEXT.setValue(createContextKey("OpenTelemetry SDK Context Key SUPPRESS_TRACING"), true);

/** Runs a request of ours outside the app's scope, and unseen by its HTTP instrumentation. */
export function untraced<Result>(run: () => Result): Result {
  return state.storage.run({ owners: {}, insideCall: true }, () => context.with(UNTRACED, run));
}

// Taken at load, so that an app's test double for `fetch` is not sent our requests.
export const plainFetch: typeof fetch = globalThis.fetch;

function failure(status: number): Outcome {
  const reason = `status ${status}${status === 401 || status === 403 ? "; check SPANLEDGER_API_KEY" : ""}`;
  if (status === 413) return { kind: "too_large", reason };
  return { kind: status === 400 || status === GRPC_INVALID_ARGUMENT ? "refused" : "failed", reason };
}

function overFetch({ url, headers, timeoutMs }: Destination): Transport {
  return async (spans) => {
    const response = await plainFetch(url, {
      method: "POST",
      headers: { ...headers, "content-type": "application/json" },
      body: encodeSpans(spans),
      signal: AbortSignal.timeout(timeoutMs),
    });
    const reply = (await response.json().catch(() => null)) as { partialSuccess?: { rejectedSpans?: unknown } } | null;
    if (!response.ok) return failure(response.status);
    return { kind: "accepted", rejected: Number(reply?.partialSuccess?.rejectedSpans) || 0 };
  };
}

async function loadExporter({ protocol, url, headers, timeoutMs }: Destination): Promise<tracing.SpanExporter> {
  const options = { url, timeoutMillis: timeoutMs };
  if (protocol === "console") return new (await import("@opentelemetry/sdk-node")).tracing.ConsoleSpanExporter();
  if (protocol === "grpc")
    return new (await import("@opentelemetry/exporter-trace-otlp-grpc")).OTLPTraceExporter(options);
  const { OTLPTraceExporter } = await (protocol === "http/protobuf"
    ? import("@opentelemetry/exporter-trace-otlp-proto")
    : import("@opentelemetry/exporter-trace-otlp-http"));
  return new OTLPTraceExporter({ ...options, headers });
}

function toReadable(spans: readonly SpanData[]): tracing.ReadableSpan[] {
  // The exporter groups spans by the identity of their resource.
  const resources = new Map<Attributes, object>();
  return spans.map((span) => {
    const { traceId, spanId, parentSpanId, resource } = span;
    if (!resources.has(resource)) resources.set(resource, { attributes: resource });
    const traceFlags = TraceFlags.SAMPLED;
    return {
      name: span.name,
      kind: span.kind,
      spanContext: () => ({ traceId, spanId, traceFlags }),
      parentSpanContext: parentSpanId === undefined ? undefined : { traceId, spanId: parentSpanId, traceFlags },
      startTime: toHrTime(span.startMs),
      endTime: toHrTime(span.endMs),
      duration: toHrTime(span.endMs - span.startMs),
      ended: true,
      status: { code: span.failed ? SpanStatusCode.ERROR : SpanStatusCode.UNSET },
      attributes: span.attributes,
      links: [],
      events: [],
      resource: resources.get(resource) as tracing.ReadableSpan["resource"],
      instrumentationScope: span.scope,
      droppedAttributesCount: 0,
      droppedEventsCount: 0,
      droppedLinksCount: 0,
    };
  });
}

function overExporter(exporter: tracing.SpanExporter): Transport {
  return (spans) =>
    new Promise((resolve) => {
      exporter.export(toReadable(spans), ({ code, error }) => {
        const status = (error as { code?: unknown } | undefined)?.code;
        if (code === 0) resolve({ kind: "accepted", rejected: 0 });
        else if (typeof status === "number") resolve(failure(status));
        else resolve({ kind: "failed", reason: typeof status === "string" ? status : "busy, or no answer in time" });
      });
    });
}

async function open(destination: Destination): Promise<Transport> {
  if (destination.protocol === "fetch") return overFetch(destination);
  try {
    return overExporter(await loadExporter(destination));
  } catch (error) {
    // An ES module bundle without `require` cannot load the exporters. For JSON that makes no difference.
    if (destination.protocol !== "http/json") {
      warn(`The ${destination.protocol} exporter did not load (${errorType(error)}), so spans are sent as JSON.`);
    }
    return overFetch(destination);
  }
}

/** The transport never rejects. */
export function openTransport(destination: Destination): Transport {
  const opened = open(destination);
  return async (spans) => {
    try {
      const send = await opened;
      return await untraced(() => send(spans));
    } catch (error) {
      return { kind: "failed", reason: errorType(error) };
    }
  };
}
