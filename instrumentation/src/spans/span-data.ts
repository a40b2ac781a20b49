import { createHash, randomFillSync } from "node:crypto";
import { performance } from "node:perf_hooks";
import type { Attributes, SpanKind } from "@opentelemetry/api";

export const SCOPE = { name: "spanledger-instrumentation", version: "0.1.0" } as const;

export interface SpanIds {
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId?: string | undefined;
}

export interface SpanDescription {
  readonly name: string;
  readonly kind: SpanKind;
  readonly startMs: number;
  readonly attributes: Attributes;
}

/** An ended span. It has no events and no status message. */
export interface SpanData extends SpanIds, SpanDescription {
  readonly endMs: number;
  readonly failed: boolean;
  readonly scope: { readonly name: string; readonly version?: string | undefined };
  readonly resource: Attributes;
}

const randomPool = Buffer.alloc(8_192);
let digits = "";
let usedDigits = 0;

export function randomId(bytes: 8 | 16): string {
  if (usedDigits + 2 * bytes > digits.length) {
    digits = randomFillSync(randomPool).toString("hex");
    usedDigits = 0;
  }
  usedDigits += 2 * bytes;
  return digits.slice(usedDigits - 2 * bytes, usedDigits);
}

/** The same ids for the same key in any process: the ledger then counts a result once, however often it is read. */
export function derivedIds(key: string): SpanIds {
  const hash = createHash("sha256").update(key).digest("hex");
  return { traceId: hash.slice(0, 32), spanId: hash.slice(32, 48) };
}

let clockOriginMs = performance.timeOrigin;

/** The wall clock, with fractions of a millisecond. */
export function nowMs(): number {
  const elapsedMs = performance.now();
  // The monotonic clock stands still while a laptop sleeps or a serverless function is frozen.
  const driftMs = Date.now() - (clockOriginMs + elapsedMs);
  if (Math.abs(driftMs) > 5) clockOriginMs += driftMs;
  return clockOriginMs + elapsedMs;
}

/** Copies the app's attributes: a span is encoded when it leaves, by when the app may have changed its arrays. */
export function snapshot(attributes: Attributes): Attributes {
  return Object.fromEntries(
    Object.entries(attributes).map(([key, value]) => [key, Array.isArray(value) ? value.slice() : value]),
  );
}

export function toHrTime(ms: number): [number, number] {
  const seconds = Math.floor(ms / 1_000);
  return [seconds, Math.floor((ms - seconds * 1_000) * 1_000) * 1_000];
}
