import { z } from "zod";
import { DEFAULT_LABELS, exposedName, FIELD_LABELS, isLabel } from "./labels.ts";

const LABELS_MAX = 16;

const labels = z
  .array(z.string().refine(isLabel, `must be tag.<key> or one of ${FIELD_LABELS.join(", ")}`))
  .max(LABELS_MAX)
  // The tenant is always there, and first: it says whose sheets a call counts in.
  .transform((names) => [...new Set(["tenant", ...names])])
  .refine(
    (names) => new Set(names.map(exposedName)).size === names.length,
    "has two tags that differ only in punctuation, which Prometheus cannot tell apart",
  );

export const metricsConfig = z
  .strictObject({
    labels: labels.prefault(DEFAULT_LABELS),
    tenant_label: z.boolean().default(true),
    lean: z.boolean().default(false),
    // The default leaves room for the 900 exact label sets that release 0.1 served.
    label_sets_max: z.int().min(10).max(20_000).default(1_300),
    label_values_max: z.int().min(1).max(20_000).default(250),
    // Prometheus must have had time to see a series' last change before the series goes.
    idle_hours: z.number().min(2).max(100_000).default(24),
    budgets_max: z.int().min(0).max(100_000).default(1_000),
    settle_seconds: z.number().min(0).max(3_600).default(30),
  })
  .prefault({});

export type MetricsConfig = z.output<typeof metricsConfig>;
