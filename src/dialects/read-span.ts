import type { Attributes, Span } from "../otlp/span.ts";
import type { AttributionConfig } from "./config.ts";
import { DIALECTS } from "./dialects.ts";
import { OwnerTable } from "./owners.ts";
import type { CallRecord, Owners, SpanReading } from "./reading.ts";
import { addStatedDetails, recordOf, USAGE_PREFIX } from "./record.ts";
import { readStandard, STANDARD_MARKERS } from "./standard.ts";

export type SpanReader = (span: Span) => SpanReading;

const MARKERS = new Set([...STANDARD_MARKERS, ...DIALECTS.flatMap((dialect) => dialect.markers ?? [])]);

function readRecord(span: Span): CallRecord | null {
  // An emitter may fail before it has written any marker. Failed spans are rare, so all are read in full.
  let marked = span.failed;
  let statesDetails = false;
  for (const key of span.attributes.keys()) {
    marked ||= MARKERS.has(key);
    statesDetails ||= key.startsWith(USAGE_PREFIX);
  }
  if (!marked && !statesDetails) return null;

  const statement = readStandard(span);
  DIALECTS.find((dialect) => dialect.matches(span))?.amend(statement, span);
  if (statesDetails) addStatedDetails(span.attributes, statement.details);
  return recordOf(span, statement);
}

/** The reader is pure and never throws: a value that cannot be right is cleaned, or read as unknown. */
export function createSpanReader(config: AttributionConfig): SpanReader {
  const table = new OwnerTable(config, DIALECTS);
  const ownersByResource = new WeakMap<Attributes, Owners>();

  function resourceOwnersOf(resource: Attributes): Owners {
    let owners = ownersByResource.get(resource);
    if (!owners) {
      owners = table.read(resource, null);
      ownersByResource.set(resource, owners);
    }
    return owners;
  }

  return (span) => ({
    traceId: span.traceId,
    spanId: span.spanId,
    parentSpanId: span.parentSpanId,
    startMs: span.startMs,
    endMs: span.endMs,
    owners: table.read(span.attributes, span.kind),
    resourceOwners: resourceOwnersOf(span.resource),
    record: readRecord(span),
  });
}
