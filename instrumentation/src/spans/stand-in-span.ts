import {
  type Attributes,
  type AttributeValue,
  type Span,
  type SpanContext,
  SpanKind,
  type SpanOptions,
  type SpanStatus,
  SpanStatusCode,
  type TimeInput,
  TraceFlags,
} from "@opentelemetry/api";
import { safely } from "../log.ts";
import { type AppSpan, spanEnded, spanStarted } from "./forwarder.ts";
import { childIds } from "./own-span.ts";
import { nowMs, type SpanData } from "./span-data.ts";

/** A span that the app starts while it has no tracing of its own. Events and links are of no use to the ledger. */
export class StandInSpan implements AppSpan {
  name: string;
  readonly kind: SpanKind;
  readonly startTime: TimeInput;
  endTime: TimeInput = 0;
  status: SpanStatus = { code: SpanStatusCode.UNSET };
  readonly attributes: Attributes;
  readonly instrumentationScope: SpanData["scope"];
  readonly #ids: SpanContext;

  constructor(scope: SpanData["scope"], name: string, options: SpanOptions, parent: Span | undefined) {
    const { traceId, spanId } = childIds(parent);
    this.#ids = { traceId, spanId, traceFlags: TraceFlags.SAMPLED };
    this.name = name;
    this.kind = options.kind ?? SpanKind.INTERNAL;
    this.startTime = options.startTime ?? nowMs();
    this.attributes = { ...options.attributes };
    this.instrumentationScope = scope;
    safely("start a span", () => spanStarted(this, parent));
  }

  spanContext(): SpanContext {
    return this.#ids;
  }

  setAttribute(key: string, value: AttributeValue): this {
    return this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: Attributes): this {
    if (this.isRecording()) Object.assign(this.attributes, attributes);
    return this;
  }

  setStatus(status: SpanStatus): this {
    this.status = status;
    return this;
  }

  updateName(name: string): this {
    this.name = name;
    return this;
  }

  isRecording(): boolean {
    return this.endTime === 0;
  }

  end(endTime?: TimeInput): void {
    if (!this.isRecording()) return;
    this.endTime = endTime || nowMs();
    safely("end a span", () => spanEnded(this));
  }

  addEvent(): this {
    return this;
  }

  addLink(): this {
    return this;
  }

  addLinks(): this {
    return this;
  }

  recordException(): void {}
}
