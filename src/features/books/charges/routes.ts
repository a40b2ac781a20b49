import { z } from "zod";
import { addDays, type Day } from "../../../platform/calendar.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import { warningsForDays } from "../../../query/closed-months.ts";
import { countSchema } from "../../../query/params.ts";
import { changedChargeSchema, chargePreviewSchema, chargesSchema } from "../answers.ts";
import type { BooksDeps } from "../deps.ts";
import { monthSchema } from "../month.ts";
import { runsIn } from "./accrual.ts";
import { chargeBody, daySchema } from "./charge.ts";
import { addCharge, endCharge, listCharges, requireRates, termsOf, voidCharge } from "./store.ts";

const PATH = "/api/v1/charges";

export const idSchema = countSchema(1, 2 ** 31 - 1);
export const reasonBody = z.strictObject({ reason: z.string().trim().min(1).max(1000).optional() });
export const endBody = z.strictObject({ until: daySchema });

/** Names the closed months that a charge reaches into. */
export const warningsAbout = (
  { db, config }: BooksDeps,
  { from, until }: { readonly from: Day; readonly until: Day | null },
): Promise<string[]> => warningsForDays(db, from, until, config.books.time_zone);

/** A charge is spread across tenants, so all of these are for the platform role. */
export function chargeRoutes(deps: BooksDeps): Route[] {
  const { db, config } = deps;
  return [
    route({
      method: "GET",
      path: PATH,
      summary: "The charges, void ones too, newest first",
      role: "platform",
      query: z.strictObject({ month: monthSchema.optional().describe("Only those that run in this month") }),
      response: chargesSchema,
      handle: async ({ query: { month } }) => ({
        charges: (await listCharges(db)).filter((charge) => !month || runsIn(charge, month)).reverse(),
      }),
    }),
    route({
      method: "POST",
      path: PATH,
      summary: "Add a charge or a credit, or spread shared usage",
      role: "platform",
      takesIdempotencyKey: true,
      query: z.strictObject({
        preview: z.stringbool().optional().describe("Only check it, and name any closed month"),
      }),
      body: chargeBody,
      status: 201,
      response: changedChargeSchema,
      otherResponses: { 200: chargePreviewSchema },
      async handle({ caller, query, body, reply }) {
        const terms = termsOf(body, config.books);
        const warnings = await warningsAbout(deps, terms);
        if (!query.preview)
          return { ...(await db.transaction((tx) => addCharge(tx, terms, config.books, caller.name))), warnings };
        await requireRates(db, terms, config.books);
        reply.code(200);
        return { warnings };
      },
    }),
    route({
      method: "POST",
      path: `${PATH}/{id}/void`,
      summary: "Take a charge off the books, and keep its record",
      role: "platform",
      params: z.object({ id: idSchema }),
      body: reasonBody,
      response: changedChargeSchema,
      async handle({ caller, params, body }) {
        const charge = await db.transaction((tx) => voidCharge(tx, params.id, body.reason ?? null, caller.name));
        return { ...charge, warnings: await warningsAbout(deps, charge) };
      },
    }),
    route({
      method: "POST",
      path: `${PATH}/{id}/end`,
      summary: "Give a monthly charge a last day, by voiding it and entering it again",
      role: "platform",
      params: z.object({ id: idSchema }),
      body: endBody,
      response: changedChargeSchema,
      async handle({ caller, params, body }) {
        const charge = await db.transaction((tx) => endCharge(tx, params.id, body.until, config.books, caller.name));
        return { ...charge, warnings: await warningsAbout(deps, { from: addDays(body.until, 1), until: null }) };
      },
    }),
  ];
}
