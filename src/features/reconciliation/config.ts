import { z } from "zod";

const costApi = z.strictObject({
  admin_key: z.string().min(1).describe("An admin key for the provider's cost API."),
  base_url: z
    .url({ protocol: /^https?$/ })
    .optional()
    .describe("An address to use in place of the provider's own, such as a proxy."),
});

export const reconciliationConfig = z
  .strictObject({
    openai: costApi.optional().describe("Turns on the scheduled pull of OpenAI's bill."),
    anthropic: costApi.optional().describe("Turns on the scheduled pull of Anthropic's bill."),
    interval_minutes: z.number().positive().default(360).describe("The time between pulls."),
    days: z.int().min(1).max(366).default(35).describe("How many days each pull reads, up to yesterday."),
  })
  .prefault({});

export type ReconciliationConfig = z.output<typeof reconciliationConfig>;
