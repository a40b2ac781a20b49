import type { z } from "zod";
import type { Span } from "../otlp/span.ts";
import type { attributionConfig } from "./config.ts";
import type { SpanReading } from "./reading.ts";

export type SpanReader = (span: Span) => SpanReading;

export function createSpanReader(_config: z.output<typeof attributionConfig>): SpanReader {
  return () => {
    throw new Error("The span reader is not written yet.");
  };
}
