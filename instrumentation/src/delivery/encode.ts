// OTLP/JSON, written as text. Building the protocol's nested objects first, as the standard exporter does, cost more
// than everything else that this package does for a call.
import type { Attributes } from "@opentelemetry/api";
import { type SpanData, toHrTime } from "../spans/span-data.ts";

export interface EncodedSpan extends Pick<SpanData, "resource" | "scope"> {
  readonly json: string;
}

const PLAIN_TEXT = /^[\w ./:-]*$/;
const KEYS_MAX = 1_000;
const lastByKey = new Map<string, { readonly opening: string; value: unknown; text: string }>();

const quoted = (text: string): string => (PLAIN_TEXT.test(text) ? `"${text}"` : JSON.stringify(text));

function anyValue(value: unknown): string {
  if (typeof value === "string") return `{"stringValue":${quoted(value)}}`;
  if (Number.isSafeInteger(value)) return `{"intValue":${value}}`;
  if (Number.isFinite(value)) return `{"doubleValue":${value}}`;
  if (typeof value === "boolean") return `{"boolValue":${value}}`;
  if (Array.isArray(value)) return `{"arrayValue":{"values":[${value.map(anyValue).join(",")}]}}`;
  return typeof value === "bigint" ? `{"intValue":"${value}"}` : "{}";
}

/** Most attributes have the value that they had on the span before, so the last text of each is kept. */
function keyValue(key: string, value: unknown): string {
  let last = lastByKey.get(key);
  if (last === undefined) {
    last = { opening: ['{"key":', quoted(key), ',"value":'].join(""), value: undefined, text: "" };
    if (lastByKey.size < KEYS_MAX) lastByKey.set(key, last);
  }
  if (last.value !== value || Array.isArray(value)) {
    last.value = value;
    // `join` makes one flat string, where `+` would leave pieces to be gathered for every span.
    last.text = [last.opening, anyValue(value), "}"].join("");
  }
  return last.text;
}

function keyValues(attributes: Attributes): string {
  const texts: string[] = [];
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined && value !== null) texts.push(keyValue(key, value));
  }
  return `[${texts.join(",")}]`;
}

function unixNano(ms: number): string {
  const [seconds, nanoseconds] = toHrTime(ms);
  return `"${seconds}${String(nanoseconds).padStart(9, "0")}"`;
}

function spanText(span: SpanData): string {
  const parent = span.parentSpanId === undefined ? "" : `"parentSpanId":"${span.parentSpanId}",`;
  // OTLP numbers the kinds from 1, and the API from 0. The status 2 is an error.
  return (
    `{"traceId":"${span.traceId}","spanId":"${span.spanId}",${parent}"name":${quoted(String(span.name))},` +
    `"kind":${span.kind + 1},"startTimeUnixNano":${unixNano(span.startMs)},"endTimeUnixNano":${unixNano(span.endMs)},` +
    `"attributes":${keyValues(span.attributes)},"status":{"code":${span.failed ? 2 : 0}}}`
  );
}

export function encodeSpan(span: SpanData): EncodedSpan {
  return { resource: span.resource, scope: span.scope, json: spanText(span) };
}

/** Joining the pieces first would make a string so large that it gets fresh pages of memory every time. */
function utf8Of(pieces: readonly string[]): Buffer {
  const bytes = Buffer.allocUnsafe(pieces.reduce((length, piece) => length + Buffer.byteLength(piece), 0));
  let at = 0;
  for (const piece of pieces) at += bytes.write(piece, at);
  return bytes;
}

/** The body of an export request, for one span or more. */
export function exportRequest(spans: readonly EncodedSpan[]): Buffer {
  const pieces: string[] = [];
  let last: EncodedSpan | undefined;
  for (const span of spans) {
    if (last?.resource === span.resource && last.scope === span.scope) pieces.push(`,${span.json}`);
    else {
      const before = last ? "]}]}," : '{"resourceSpans":[';
      const resource = `"resource":{"attributes":${keyValues(span.resource)}}`;
      pieces.push(`${before}{${resource},"scopeSpans":[{"scope":${JSON.stringify(span.scope)},"spans":[`, span.json);
    }
    last = span;
  }
  pieces.push("]}]}]}");
  return utf8Of(pieces);
}
