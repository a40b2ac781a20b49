import { z } from "zod";
import { type Answer, instantSchema } from "../../platform/schemas.ts";
import { withFindingsSchema } from "../../query/answers.ts";
import { amountSchema, chargeSchema } from "./charges/charge.ts";
import { CAUSES } from "./entry.ts";

export const UNATTRIBUTED = "unattributed";

const amountsShape = { usage: amountSchema, charges: amountSchema, adjustments: amountSchema, amount: amountSchema };
const totalSchema = z.object(amountsShape).describe("In whole minor units of the currency");

const ownerShape = {
  name: z.string(),
  kind: z
    .enum(["owner", "unattributed", "charge", "unused_capacity"])
    .describe("A charge that is not spread, and its unused capacity, are lines of their own"),
};

const numberedShape = {
  number: z.int(),
  closed_at: instantSchema,
  closed_by: z.string().nullable().describe("Null for a tenant's key"),
  reopened_at: instantSchema.nullable(),
  reopened_by: z.string().nullable(),
  reopen_reason: z.string().nullable(),
};

const chargeFiguresSchema = z.object({
  id: z.int(),
  name: z.string(),
  provider: z.string().nullable(),
  kind: z.enum(["charge", "spread_usage"]),
  amount: amountSchema.describe("What accrued in the month, or the cost of the calls that were spread"),
  spread_by: z.enum(["tokens", "cost", "calls", "shares", "none"]).describe("What it was in fact spread by"),
  covered_calls: z.int(),
  covered_tokens: z.int(),
  on_demand: amountSchema.describe("What the covered calls would have cost without it"),
  utilisation: z.number().nullable().describe("The covered tokens as a share of its capacity; it can be over 1"),
  unused: amountSchema,
});

export const statementSchema = z.object({
  month: z.string(),
  status: z.enum(["open", "closed", "superseded"]).describe("Only a statement asked for by number can be superseded"),
  ...numberedShape,
  number: z.int().nullable(),
  closed_at: instantSchema.nullable(),
  period: z.object({ from: z.string(), to: z.string() }),
  time_zone: z.string(),
  currency: z.string(),
  group_by: z.string(),
  tenant_id: z.string().nullable(),
  lines: z.array(z.object({ ...ownerShape, ...amountsShape })),
  total: totalSchema,
  adjustments: z
    .array(z.object({ ...ownerShape, month: z.string(), cause: z.enum(CAUSES), amount: amountSchema }))
    .describe("The lines' adjustments, by the closed month that changed and the cause"),
  charges: z.array(chargeFiguresSchema).describe("Empty in one tenant's statement"),
  rates: z
    .array(
      z.object({
        ...{ from: z.string(), to: z.string(), day: z.string(), rate: z.string() },
        ...{ published: z.string(), via: z.string().nullable() },
      }),
    )
    .describe("The exchange rates of the month's days"),
  mapping_imports: z.array(z.int()).describe("The imports of mappings in force. Empty in one tenant's statement"),
  warnings: z.array(z.string()),
});

export type Statement = Answer<typeof statementSchema>;

export const periodsSchema = z.object({
  currency: z.string(),
  time_zone: z.string(),
  periods: z
    .array(
      z.object({
        month: z.string(),
        status: z.enum(["open", "closed"]),
        ended: z.boolean(),
        statements: z.array(z.object({ ...numberedShape, currency: z.string(), total: totalSchema })),
      }),
    )
    .describe("Newest first, each with its numbered statements, of which only the last can be in force"),
});

export const checklistSchema = z.object({
  month: z.string(),
  status: z.enum(["open", "closed"]),
  currency: z.string(),
  blocked_by: z.string().nullable().describe("Why the month cannot be closed now"),
  total: totalSchema,
  unpriced_calls: z.int().describe("Without those that failed and have no usage, which no price can mend"),
  with_findings: withFindingsSchema,
  unmapped: z.array(z.object({ field: z.string(), amount: amountSchema })).describe("For each tag that mappings give"),
  providers: z.array(
    z.object({
      provider: z.string(),
      billed: amountSchema.nullable().describe("With purchases, credits and taxes. Null if there is no bill"),
      books: amountSchema.describe("The month's usage and charges"),
      difference: amountSchema.nullable().describe("Billed less the books"),
      days_without_bill: z.int().describe("UTC days on which calls cost something and the bill has no line"),
    }),
  ),
  bill_lines: z
    .array(
      z.object({
        ...{ id: z.string(), provider: z.string(), kind: z.string(), description: z.string() },
        ...{ from: z.string(), until: z.string(), amount_usd: amountSchema },
      }),
    )
    .describe("The bills' purchases, credits and taxes that have not been accepted as charges"),
});

export type Checklist = Answer<typeof checklistSchema>;

const warningsShape = { warnings: z.array(z.string()) };

export const changedChargeSchema = chargeSchema.extend(warningsShape);
export const chargePreviewSchema = z.object(warningsShape);
export const chargesSchema = z.object({ charges: z.array(chargeSchema) });
export const addedChargesSchema = chargesSchema.extend(warningsShape);
