import { z } from "zod";

export const pricesConfig = z.strictObject({ file: z.string().optional() }).prefault({});
