import { z } from "zod";
import { budgetSchema, limitSchema } from "./budget.ts";
import { textSchema } from "./scope.ts";

export const TTL_SECONDS_MAX = 2 * 86_400;

/** A rule in the file is known by its name, so that it keeps its spend and alerts when the rest is edited. */
function refuseRepeatedNames(rules: readonly { name: string }[], context: z.RefinementCtx): void {
  const seen = new Set<string>();
  for (const [index, { name }] of rules.entries()) {
    if (seen.has(name)) context.addIssue({ code: "custom", path: [index, "name"], message: `"${name}" is used twice` });
    seen.add(name);
  }
}

export const budgetsConfig = z
  .strictObject(
    {
      items: z
        .array(budgetSchema)
        .superRefine(refuseRepeatedNames)
        .default([])
        .describe("Budgets. They are known by name, so an edited one keeps its spend and alerts."),
      limits: z
        .array(limitSchema)
        .superRefine(refuseRepeatedNames)
        .default([])
        .describe("Limits on tokens and on the rate of calls, also known by name."),
      downgrades: z
        .record(textSchema, textSchema)
        .default({})
        .describe("For each model, the cheaper one to downgrade to. Steps chain, up to four."),
      reservation_ttl_seconds: z
        .int()
        .min(1)
        .max(TTL_SECONDS_MAX)
        .default(600)
        .describe("How long a check's reservation lasts. Keep it above your longest call plus the exporter's delay."),
      assumed_output_tokens: z
        .int()
        .min(0)
        .default(1024)
        .describe("The output size that is priced when neither the check nor history gives one."),
    },
    { error: ({ input }) => (Array.isArray(input) ? 'the list of budgets goes under "items"' : undefined) },
  )
  .prefault({});

export type BudgetsConfig = z.output<typeof budgetsConfig>;
