import type { CallRecord, Owners } from "../../dialects/reading.ts";
import { NO_OWNERS, type TraceSpan } from "./trace-span.ts";

// The text of `trace_parts.spans`: a JSON array of spans, each an array by position, with trailing nulls left out.
// Stored parts outlive an upgrade, so positions never change and new ones go at the end.

type Optional<Value> = Value | null | undefined;

type EncodedSpan = [
  spanId: string,
  parentSpanId?: string | null,
  owners?: Optional<Owners>,
  record?: Optional<unknown[]>,
  resourceOwners?: Optional<Owners>,
  startMs?: Optional<number>,
  latencyMs?: Optional<number>,
  recalled?: Optional<true>,
];

const RECORD_KEYS = [
  "wrapper",
  "failed",
  "outputInflated",
  "scope",
  "callKind",
  "operation",
  "provider",
  "requestedModel",
  "answeringModel",
  "promptTokens",
  "completionTokens",
  "responseId",
  "cacheReadTokens",
  "cacheWriteTokens",
  "reasoningTokens",
  "inputCharacters",
  "outputCharacters",
  "firstTokenMs",
  "serviceTier",
  "details",
  "errorType",
  "reservationId",
  "estimatedCostUsd",
  "reportedCostUsd",
  "reportedInputCostUsd",
  "reportedOutputCostUsd",
] as const satisfies readonly (keyof CallRecord)[];

function trimmed(values: unknown[]): unknown[] {
  while (values[values.length - 1] === null) values.pop();
  return values;
}

const orNull = (owners: Owners): Owners | null => (owners === NO_OWNERS ? null : owners);

function encodeSpan(span: TraceSpan): unknown[] {
  const { spanId, parentSpanId, owners, record } = span;
  if (!record) return trimmed([spanId, parentSpanId, orNull(owners)]);
  const values = trimmed(RECORD_KEYS.map((key) => record[key]));
  const { resourceOwners, startMs, latencyMs, recalled } = span;
  return trimmed([
    spanId,
    parentSpanId,
    orNull(owners),
    values,
    orNull(resourceOwners),
    startMs,
    latencyMs,
    recalled || null,
  ]);
}

function decodeRecord(values: readonly unknown[]): CallRecord {
  const record: Record<string, unknown> = {};
  RECORD_KEYS.forEach((key, position) => {
    record[key] = values[position] ?? null;
  });
  // The annotation fails to compile if CallRecord gains a field that has no position.
  const complete: CallRecord = record as Pick<CallRecord, (typeof RECORD_KEYS)[number]>;
  return complete;
}

function decodeSpan(encoded: EncodedSpan): TraceSpan {
  const [spanId, parentSpanId, owners, record, resourceOwners, startMs, latencyMs, recalled] = encoded;
  return {
    spanId,
    parentSpanId: parentSpanId ?? null,
    owners: owners ?? NO_OWNERS,
    record: record ? decodeRecord(record) : null,
    resourceOwners: resourceOwners ?? NO_OWNERS,
    startMs: startMs ?? 0,
    latencyMs: latencyMs ?? null,
    recalled: recalled ?? false,
  };
}

export const encodeSpans = (spans: readonly TraceSpan[]): string => JSON.stringify(spans.map(encodeSpan));

export const decodeSpans = (text: string): TraceSpan[] => (JSON.parse(text) as EncodedSpan[]).map(decodeSpan);
