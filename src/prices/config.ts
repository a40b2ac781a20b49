import { z } from "zod";

export const pricesConfig = z
  .strictObject({
    file: z.string().optional(),
    tiers: z.record(z.string().min(1).max(64), z.array(z.string().min(1))).default({}),
    free_providers: z.array(z.string().min(1)).default(["ollama", "lmstudio", "llamacpp"]),
    catalog_url: z.url({ protocol: /^https?$/ }).optional(),
  })
  .prefault({});
