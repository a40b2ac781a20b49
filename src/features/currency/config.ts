import { z } from "zod";
import { timeZoneSchema } from "../../platform/calendar.ts";
import { currencySchema } from "../../platform/currencies.ts";

export const booksConfig = z
  .strictObject({
    currency: currencySchema
      .default("USD")
      .describe("The currency that the books are kept in, as a three-letter code."),
    time_zone: timeZoneSchema
      .default("UTC")
      .describe("The IANA time zone in which the books' months, and the days of mappings, begin."),
  })
  .prefault({});

export type BooksConfig = z.output<typeof booksConfig>;
