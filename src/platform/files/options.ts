import { z } from "zod";
import { DECIMAL_MARKS } from "../decimal-marks.ts";
import { DATE_ORDERS } from "./dates.ts";

/** What a person can say about a file that does not settle it itself. */
export const fileOptionsShape = {
  date_order: z.enum(DATE_ORDERS).optional().describe("For dates such as 03/04/2026 that the file does not settle"),
  decimal: z.enum(DECIMAL_MARKS).optional().describe("For amounts such as 1,234 that the file does not settle"),
  sheet: z.string().min(1).max(100).optional().describe("For a workbook in which several sheets have such a table"),
};

export type FileOptions = z.output<z.ZodObject<typeof fileOptionsShape>>;
