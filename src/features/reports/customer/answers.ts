// What a customer is told. These schemas borrow no figures from the other reports, so that one which is added there
// never reaches a customer.

import { z } from "zod";
import { type Answer, moneySchema } from "../../../platform/schemas.ts";
import { archivedShape, paginationSchema, periodSchema } from "../../../query/answers.ts";
import type { GroupField } from "../../../query/fields.ts";

export const customerFiguresSchema = z.object({
  calls: z.int(),
  tokens: z.int(),
  prompt_tokens: z.int(),
  completion_tokens: z.int(),
  unpriced_calls: z.int().describe("Calls that are in no charge, since they have no price"),
  left_out_calls: z.int().describe("Those of them that may yet get one: all but the calls that failed without usage"),
  charge_usd: moneySchema.nullable().describe("Null for a group in which no call has a price"),
});

export type CustomerFigures = Answer<typeof customerFiguresSchema>;

export type CustomerRow = CustomerFigures & { readonly [field in GroupField]?: string | null };

const rowSchema: z.ZodType<CustomerRow> = customerFiguresSchema.catchall(z.string().nullable());

export const customerBreakdownSchema = z.object({
  tenant_id: z.string().nullable(),
  period: periodSchema,
  time_zone: z.string(),
  group_by: z.array(z.string()),
  rows: z.array(rowSchema),
  total: customerFiguresSchema,
  pagination: paginationSchema,
  ...archivedShape,
});

export const customerLineSchema = z.object({
  name: z.string(),
  unattributed: z.boolean(),
  ...customerFiguresSchema.shape,
  share: z.number().nullable().describe("Of the total charge, 0 to 1"),
});

export const customerStatementSchema = z.object({
  tenant_id: z.string().nullable(),
  month: z.string(),
  period: z.object({ from: z.iso.date(), to: z.iso.date() }),
  time_zone: z.string(),
  group_by: z.string(),
  ended: z.boolean().describe("Whether the month is over"),
  lines: z
    .array(customerLineSchema)
    .describe("The largest charge first; the unattributed line is always there, and last"),
  total: customerFiguresSchema,
  ...archivedShape,
});

export type CustomerStatement = Answer<typeof customerStatementSchema>;
