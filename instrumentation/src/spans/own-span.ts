import {
  type Attributes,
  type Context,
  context,
  isSpanContextValid,
  type Span,
  type SpanContext,
  type SpanKind,
  type SpanOptions,
  SpanStatusCode,
  type TimeInput,
  TraceFlags,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import { state } from "../state.ts";
import { nowMs, randomId, SCOPE, type SpanIds, toHrTime } from "./span-data.ts";

/** What the app has registered with any copy of the OpenTelemetry API. */
export function registered(): { trace?: TracerProvider; context?: unknown } | undefined {
  return Reflect.get(globalThis, Symbol.for("opentelemetry.js.api.1"));
}

export function validIds(span: Span | undefined): SpanContext | undefined {
  const ids = span?.spanContext();
  return ids && isSpanContextValid(ids) ? ids : undefined;
}

export function childIds(parent: Span | undefined): SpanIds {
  const ids = validIds(parent);
  return { traceId: ids?.traceId ?? randomId(16), spanId: randomId(8), parentSpanId: ids?.spanId };
}

export function toMs(time: TimeInput | undefined): number {
  if (time === undefined) return nowMs();
  if (Array.isArray(time)) return time[0] * 1_000 + time[1] / 1e6;
  // The API also takes a reading of `performance.now()`.
  return Number(time) < performance.timeOrigin / 2 ? performance.timeOrigin + Number(time) : Number(time);
}

export const currentResource = (): Attributes => state.appResource ?? state.running?.settings.resource ?? {};

/** Starts a span in the app's own tracing, if it has any. Its sampler decides only about that copy. */
function startInApp(name: string, options: SpanOptions, parent: Context): Span | undefined {
  const tracer = (state.tracerProvider ?? registered()?.trace)?.getTracer(SCOPE.name, SCOPE.version);
  const span = tracer?.startSpan(name, options, parent);
  const ids = validIds(span);
  if (!ids || ids.spanId === trace.getSpanContext(parent)?.spanId) return undefined;
  // A span that is not sampled has no resource, but the SDK's tracer does.
  type Resource = { attributes?: Attributes } | undefined;
  const resource: Resource = Reflect.get(span as Span, "resource") ?? Reflect.get(tracer as object, "_resource");
  state.appResource = resource?.attributes ?? state.appResource;
  return span;
}

/** A span of ours. It always goes to the ledger, and under the same ids to the app's own tracing if it has any. */
export class OwnSpan {
  readonly ids: SpanIds;
  readonly #name: string;
  readonly #kind: SpanKind;
  readonly #startMs: number;
  readonly #attributes: Attributes;
  readonly #inApp: Span | undefined;

  /** `origin` is the parent's context, or the very ids that the span must have. */
  constructor(name: string, kind: SpanKind, startMs: number, attributes: Attributes, origin: Context | SpanIds) {
    this.#name = name;
    this.#kind = kind;
    this.#startMs = startMs;
    this.#attributes = attributes;
    if ("spanId" in origin) {
      this.ids = origin;
      return;
    }
    const parent = trace.getSpan(origin);
    if (parent) state.keepAncestry?.(parent);
    const traced = state.tracerProvider !== undefined || registered()?.trace !== undefined;
    this.#inApp = traced ? startInApp(name, { kind, attributes, startTime: toHrTime(startMs) }, origin) : undefined;
    const inApp = this.#inApp?.spanContext();
    this.ids = inApp
      ? { traceId: inApp.traceId, spanId: inApp.spanId, parentSpanId: validIds(parent)?.spanId }
      : childIds(parent);
  }

  /** The context in which this span is the parent. */
  asParent(): Context {
    const { traceId, spanId } = this.ids;
    const span = this.#inApp ?? trace.wrapSpanContext({ traceId, spanId, traceFlags: TraceFlags.SAMPLED });
    return trace.setSpan(context.active(), span);
  }

  setAttributes(attributes: Attributes): void {
    Object.assign(this.#attributes, attributes);
    this.#inApp?.setAttributes(attributes);
  }

  end(endMs: number, failed: boolean): void {
    state.running?.queue.add({
      traceId: this.ids.traceId,
      spanId: this.ids.spanId,
      parentSpanId: this.ids.parentSpanId,
      name: this.#name,
      kind: this.#kind,
      startMs: this.#startMs,
      endMs,
      failed,
      attributes: this.#attributes,
      scope: SCOPE,
      resource: currentResource(),
    });
    if (failed) this.#inApp?.setStatus({ code: SpanStatusCode.ERROR });
    this.#inApp?.end(toHrTime(endMs));
  }
}
