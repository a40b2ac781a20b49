import { z } from "zod";
import { MAPPED_FIELDS } from "../../model/mapped-fields.ts";
import { moneySchema } from "../../platform/schemas.ts";
import { archivedShape, leftOutShape, paginationSchema, periodSchema } from "../../query/answers.ts";

const daySchema = z.string().nullable().describe("Inclusive, in the books' time zone; null is open");

export const mappingSchema = z.object({
  tenant_id: z.string().nullable().describe("Null for a mapping that holds in every tenant"),
  field: z.enum(MAPPED_FIELDS),
  owner: z.string(),
  tag: z.string(),
  value: z.string(),
  from: daySchema,
  until: daySchema,
  by_platform: z.boolean(),
  import_id: z.int(),
});

export const mappingListSchema = z.object({
  time_zone: z.string(),
  tags: z.array(z.string()).describe("Every tag that mappings give, whatever the filters"),
  mappings: z.array(mappingSchema),
  pagination: paginationSchema,
});

const spendShape = {
  calls: z.int(),
  cost_usd: moneySchema.nullable().describe("Null if none of the calls has a price"),
  ...leftOutShape,
};

export const unmappedSchema = z.object({
  tag: z.string(),
  by: z.enum(MAPPED_FIELDS),
  period: periodSchema,
  total: z.object(spendShape).describe("Of all the calls that lack the tag"),
  unmapped: z
    .array(z.object({ tenant_id: z.string(), owner: z.string().nullable(), ...spendShape }))
    .describe("Dearest first. A null owner is the calls that name none, which need a mapping by another field"),
  pagination: paginationSchema,
  ...archivedShape,
});
