import type { Span } from "../otlp/span.ts";
import type { OwnerField } from "./reading.ts";
import type { StatedUsage } from "./usage.ts";

/** What a span says about a call, in the emitter's own terms. Values are clean, and counts are not yet converted. */
export interface Statement extends StatedUsage {
  wrapper: boolean;
  operation: string | null;
  provider: string | null;
  requestedModel: string | null;
  answeringModel: string | null;
  responseId: string | null;
  serviceTier: string | null;
  streamed: boolean;
  structured: boolean;
  reportedCostUsd: string | null;
  reportedInputCostUsd: string | null;
  reportedOutputCostUsd: string | null;
  estimatedCostUsd: string | null;
  failed: boolean;
  firstTokenMs: number | null;
  inputCharacters: number | null;
  outputCharacters: number | null;
}

export type OwnerSpellings = { readonly [field in OwnerField]?: readonly string[] };

/** How one family of emitters differs from the OpenTelemetry GenAI conventions. */
export interface Dialect {
  /** Attributes that name an owner. They count on any span, whichever dialect it is in. */
  readonly owners?: OwnerSpellings;
  /** A span with no marker of any dialect is no model call, and is read no further. */
  readonly markers?: readonly string[];
  matches(span: Span): boolean;
  /** Corrects the standard reading of the span. Null means that the span is no model call. */
  read(span: Span, standard: Statement): Statement | null;
}
