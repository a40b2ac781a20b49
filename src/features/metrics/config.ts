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
    labels: labels
      .prefault(DEFAULT_LABELS)
      .describe("The labels on the ledger's counters. `tenant` is one even if it is not listed."),
    tenant_label: z
      .boolean()
      .default(true)
      .describe("`false` drops the label `tenant`, except in a tenant's own scrape."),
    lean: z
      .boolean()
      .default(false)
      .describe("Serves fewer series: histograms by provider and model alone, and no counter until it moves."),
    label_sets_max: z
      .int()
      .min(10)
      .max(20_000)
      .default(1_000)
      .describe("The most combinations of label values, which is also the most series of `spanledger_cost_usd_total`."),
    label_values_max: z
      .int()
      .min(1)
      .max(20_000)
      .default(250)
      .describe("The most values of each label but `tenant`, for each tenant."),
    // Prometheus must have had time to see a series' last change before the series goes.
    idle_hours: z
      .number()
      .min(2)
      .max(100_000)
      .default(24)
      .describe("How long a combination of label values must go without a call before its room can be freed."),
    budgets_max: z
      .int()
      .min(0)
      .max(100_000)
      .default(1_000)
      .describe("The most budgets that have gauges. Each tenant's fullest are kept."),
    settle_seconds: z
      .number()
      .min(0)
      .max(3_600)
      .default(30)
      .describe("How long a call waits for its trace's root span before it is counted."),
  })
  .prefault({});

export type MetricsConfig = z.output<typeof metricsConfig>;
