import { z } from "zod";

export const budgetsConfig = z.strictObject({}).prefault({});
