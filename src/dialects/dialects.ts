import type { Dialect } from "./dialect.ts";

/** The first that matches reads the span. A span that none matches is read by the standard conventions alone. */
export const DIALECTS: readonly Dialect[] = [];
