import { z } from "zod";
import { type Answer, fieldsOf, moneySchema } from "../../platform/schemas.ts";
import { archivedShape, measuresSchema, paginationSchema } from "../../query/answers.ts";
import { TIME_FIELDS } from "../../query/fields.ts";
import { EFFECTS } from "./split/effects.ts";

const boundsSchema = z.object({ from: z.string(), to: z.string() });
const sideSchema = boundsSchema.extend({ calls: z.int(), cost_usd: moneySchema });

const originShape = {
  began_on: z.string().nullable().describe("The first day of the later period on which the change shows"),
  release: z
    .object({ service: z.string(), version: z.string() })
    .nullable()
    .describe("The release with which the change began"),
  filter: z.record(z.string(), z.string()).describe("What to add to the question's own filters to list the calls"),
};

const noteSchema = z.object({
  kind: z.enum([
    "period_not_over",
    "unequal_periods",
    "overlapping_periods",
    "empty_period",
    "unpriced_calls",
    "missing_usage",
    "reported_costs",
    "subscriptions",
    "archived",
    "fields_skipped",
    "owners_mingled",
  ]),
  message: z.string(),
});

export type Note = Answer<typeof noteSchema>;

export const explanationSchema = z.object({
  period: sideSchema,
  against: sideSchema,
  time_zone: z.string(),
  change_usd: moneySchema,
  effects: z.object(fieldsOf(EFFECTS, moneySchema)).describe("They add up to change_usd exactly"),
  summary: z.string(),
  causes: z
    .array(
      z.object({
        effect: z.enum(EFFECTS),
        field: z.string().nullable().describe("Null if no one owner stands out"),
        value: z.string().nullable(),
        change_usd: moneySchema,
        ...originShape,
        sentence: z.string(),
      }),
    )
    .describe("Each is one effect in one owner's calls, the largest first. No two hold the same dollars"),
  other_usd: moneySchema.describe("The part of change_usd that is in no cause"),
  contributors: z
    .array(
      z.object({
        field: z.string(),
        value: z.string(),
        change_usd: moneySchema.describe("cost_usd, less against_cost_usd, less other_causes_usd"),
        cost_usd: moneySchema,
        against_cost_usd: moneySchema,
        other_causes_usd: moneySchema.describe("For a cause's owner, what other owners' causes did to the same calls"),
        effect: z.enum(EFFECTS).nullable().describe("The main one"),
        ...originShape,
      }),
    )
    .describe("Owners and models, the largest change first. Several may name the same calls, so they do not add up"),
  notes: z.array(noteSchema),
});

export type Explanation = Answer<typeof explanationSchema>;

const comparedSchema = measuresSchema.extend({
  against_calls: z.int(),
  against_left_out_calls: z
    .int()
    .describe("The earlier calls that have no price, but for those that failed without usage"),
  against_cost_usd: moneySchema.nullable().describe("Null if none of the earlier calls has a price"),
  change_usd: moneySchema.nullable().describe("Null if either cost is"),
});

export const changesSchema = z.object({
  period: boundsSchema,
  against: boundsSchema,
  period_ended: z.boolean(),
  group_by: z.string(),
  rows: z.array(z.object({ value: z.string().nullable(), ...comparedSchema.shape })),
  total: comparedSchema,
  pagination: paginationSchema,
});

export type Changes = Answer<typeof changesSchema>;

export const stackSchema = z.object({
  group_by: z.string(),
  interval: z.enum(TIME_FIELDS).describe("What a bar covers. It follows from the length of the period"),
  values: z.array(z.string().nullable()).describe("The dearest first. Null stands for the calls that lack the field"),
  bars: z.array(
    z.object({
      start: z.string(),
      calls: z.int(),
      unpriced_calls: z.int(),
      cost_usd: moneySchema,
      values_usd: z.array(moneySchema).describe("In the order of values"),
      other_usd: moneySchema,
    }),
  ),
  ...archivedShape,
});

export type Stack = Answer<typeof stackSchema>;
