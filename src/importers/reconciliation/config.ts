import { z } from "zod";

export const reconciliationConfig = z.strictObject({}).prefault({});
