import { z } from "zod";
import { isDay } from "../../platform/calendar.ts";
import { currencySchema } from "../../platform/currencies.ts";
import { UPLOAD_TYPES, uploadedText } from "../../platform/files/upload.ts";
import { route } from "../../platform/http/route.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { listShape } from "../../query/listing.ts";
import { withPeriodNames } from "../../query/params.ts";
import type { Feature } from "../feature.ts";
import { importOptionsShape, outcomeSchema } from "../imports/index.ts";
import { rateListSchema } from "./answers.ts";
import { parseRates, RATE_FILE_BYTES_MAX, rateOptionsShape } from "./rate-file.ts";
import { importRates } from "./rate-import.ts";
import { listRates } from "./store.ts";

const PATH = "/api/v1/exchange-rates";

const daySchema = z.string().refine((text) => isDay(text) && text >= "1970", "must be a date such as 2026-03-01");

export const rateQuery = z
  .strictObject({
    ...listShape,
    from: daySchema.optional(),
    to: daySchema.optional(),
    currency: currencySchema.optional(),
  })
  .omit({ tenant_id: true });

export const currencyFeature = ({ db }: { readonly db: Database }): Feature => ({
  routes: [
    route({
      method: "GET",
      path: PATH,
      summary: "List exchange rates, the latest first",
      role: "read",
      query: withPeriodNames(rateQuery),
      response: rateListSchema,
      handle: ({ query }) => listRates(db, query),
    }),
    route({
      method: "POST",
      path: PATH,
      summary: "Import exchange rates: the ECB's CSV, a table, or JSON as {rates: [{date, base, currency, rate}]}",
      role: "platform",
      query: z.strictObject({ ...rateOptionsShape, ...importOptionsShape }),
      consumes: UPLOAD_TYPES,
      response: outcomeSchema,
      async handle({ caller, query, request }) {
        const text = await uploadedText(request, "exchange rates", RATE_FILE_BYTES_MAX, query);
        return importRates(db, await parseRates(text, "", query), { ...query, caller });
      },
    }),
  ],
});
