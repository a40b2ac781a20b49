import http from "node:http";
import https from "node:https";
import { context, createContextKey, ROOT_CONTEXT } from "@opentelemetry/api";
import type { tracing } from "@opentelemetry/sdk-node";
import { errorType, warn } from "../log.ts";
import { object, parseJson } from "../protocols/json.ts";
import type { Destination } from "../settings.ts";
import { state } from "../state.ts";
import { type EncodedSpan, exportRequest } from "./encode.ts";
import { toReadableSpans } from "./readable-span.ts";

/** `refused` is for good: the same spans would be refused again. When unsure it is `failed`, which is retried. */
export type Outcome =
  | { readonly kind: "accepted"; readonly rejected: number }
  | { readonly kind: "failed" | "refused" | "too_large"; readonly reason: string };

export type Transport = (spans: readonly EncodedSpan[]) => Promise<Outcome>;

const REPLY_LENGTH_MAX = 65_536;
const GRPC_INVALID_ARGUMENT = 3;
const UNTRACED = ROOT_CONTEXT.setValue(createContextKey("OpenTelemetry SDK Context Key SUPPRESS_TRACING"), true);

/** Runs a request of ours outside the app's scope, and unseen by its HTTP instrumentation. */
export function untraced<Result>(run: () => Result): Result {
  return state.storage.run({ owners: {}, insideCall: true }, () => context.with(UNTRACED, run));
}

function failure(status: number): Outcome {
  const reason = `status ${status}${status === 401 || status === 403 ? "; check SPANLEDGER_API_KEY" : ""}`;
  if (status === 413) return { kind: "too_large", reason };
  return { kind: status === 400 || status === GRPC_INVALID_ARGUMENT ? "refused" : "failed", reason };
}

function overHttp({ url, headers, timeoutMs }: Destination): Transport {
  return async (spans) => {
    const client = url.startsWith("https:") ? https : http;
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const options = {
        headers: { ...headers, "content-type": "application/json" },
        signal: AbortSignal.timeout(timeoutMs),
      };
      client
        .request(url, { method: "POST", ...options }, resolve)
        .on("error", reject)
        .end(exportRequest(spans));
    });
    let reply = "";
    for await (const piece of response) if (reply.length < REPLY_LENGTH_MAX) reply += piece;
    const status = response.statusCode ?? 0;
    if (status < 200 || status > 299) return failure(status);
    const rejected = Number(object(object(parseJson(reply)).partialSuccess).rejectedSpans) || 0;
    return { kind: "accepted", rejected: Math.min(rejected, spans.length) };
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

function overExporter(exporter: tracing.SpanExporter): Transport {
  return (spans) =>
    new Promise((resolve) => {
      exporter.export(toReadableSpans(spans), ({ code, error }) => {
        const status = (error as { code?: unknown } | undefined)?.code;
        if (code === 0) resolve({ kind: "accepted", rejected: 0 });
        else if (typeof status === "number") resolve(failure(status));
        else resolve({ kind: "failed", reason: typeof status === "string" ? status : "busy, or no answer in time" });
      });
    });
}

async function open(destination: Destination): Promise<Transport> {
  if (destination.protocol === "plain") return overHttp(destination);
  try {
    return overExporter(await loadExporter(destination));
  } catch (error) {
    // As in an ES module bundle that has no `require`.
    warn(`The ${destination.protocol} exporter did not load (${errorType(error)}), so spans are sent as plain JSON.`);
    return overHttp(destination);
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
      const type = errorType(error);
      return { kind: "failed", reason: type === "AbortError" ? "no answer in time" : type };
    }
  };
}
