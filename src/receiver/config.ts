import { z } from "zod";

export const receiverConfig = z.strictObject({}).prefault({});

export const forwardConfig = z.strictObject({ url: z.url().optional() }).prefault({});
