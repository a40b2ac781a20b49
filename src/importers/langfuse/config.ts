import { z } from "zod";

export const langfuseConfig = z.strictObject({}).prefault({});
