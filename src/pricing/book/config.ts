import { z } from "zod";
import { subscriptionSchema } from "../subscriptions.ts";

export const FREE_PROVIDERS = ["ollama", "lmstudio", "llamacpp"];

export const pricesConfig = z
  .strictObject({
    file: z.string().optional().describe("A file of your own prices, as YAML, JSON or CSV."),
    // These three have no default here: a command that is not given them uses the server's.
    tiers: z
      .record(z.string().min(1).max(64), z.array(z.string().min(1)))
      .optional()
      .describe("Your own tiers for reports: for each tier's name, its model patterns. The first that matches wins."),
    free_providers: z
      .array(z.string().min(1))
      .optional()
      .describe("The providers whose calls are free. Ollama's models with a `cloud` tag are not."),
    subscriptions: z.array(subscriptionSchema).optional().describe("The calls that a flat-rate plan pays for."),
    catalog_url: z
      .url({ protocol: /^https?$/ })
      .optional()
      .describe("Where `spanledger prices update` looks, in place of the genai-prices data file on GitHub."),
  })
  .prefault({});

export type PricesConfig = z.output<typeof pricesConfig>;
