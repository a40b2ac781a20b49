import type { Attributes, Span } from "../otlp/span.ts";
import type { AttributionConfig } from "./config.ts";
import { DIALECTS } from "./dialects.ts";
import { OwnerTable } from "./owners.ts";
import type { CallRecord, Owners, SpanReading } from "./reading.ts";
import { addStatedDetails, recordOf, USAGE_PREFIX } from "./record.ts";
import { readStandard, STANDARD_MARKERS, STANDARD_OWNERS } from "./standard.ts";

export type SpanReader = (span: Span) => SpanReading;

const MARKERS = new Set([...STANDARD_MARKERS, ...DIALECTS.flatMap((dialect) => dialect.markers ?? [])]);

function readRecord(span: Span): CallRecord | null {
  let marked = false;
  let statesDetails = false;
  for (const key of span.attributes.keys()) {
    marked ||= MARKERS.has(key);
    statesDetails ||= key.startsWith(USAGE_PREFIX);
  }
  if (!marked && !statesDetails) return null;

  const standard = readStandard(span);
  const dialect = DIALECTS.find((each) => each.matches(span));
  const statement = dialect ? dialect.read(span, standard) : standard;
  if (statement === null) return null;
  if (statesDetails) addStatedDetails(span.attributes, statement.details);
  return recordOf(span, statement);
}

/** The reader is pure and never throws: a value that cannot be right is cleaned, or read as unknown. */
export function createSpanReader(config: AttributionConfig): SpanReader {
  const table = new OwnerTable(config, [STANDARD_OWNERS, ...DIALECTS.map((dialect) => dialect.owners ?? {})]);
  const ownersByResource = new WeakMap<Attributes, Owners>();

  function resourceOwnersOf(resource: Attributes): Owners {
    let owners = ownersByResource.get(resource);
    if (!owners) {
      owners = table.read(resource);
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
