import { z } from "zod";

const host = z
  .url({ protocol: /^https?$/, error: "must be an address such as https://cloud.langfuse.com", abort: true })
  .refine((url) => !/[@?#]/.test(url), "must have no user, password or query")
  .transform((url) => url.replace(/(\/api\/public)?\/*$/, ""));

export const langfuseConfig = z
  .strictObject({
    host: host
      .optional()
      .describe("Langfuse's address. With a new host or public key, the next sync starts like the first one."),
    public_key: z.string().trim().min(1).optional().describe("The public key of the Langfuse project."),
    secret_key: z.string().trim().min(1).optional().describe("The secret key of the Langfuse project."),
    interval_minutes: z
      .number()
      .min(0)
      .max(10_080)
      .default(15)
      .describe("The time between scheduled syncs. 0 turns the schedule off."),
    backfill_days: z
      .int()
      .min(1)
      .max(3650)
      .default(30)
      .describe("How far back the first sync reads, and a backfill that names no period."),
    overlap_minutes: z
      .number()
      .min(0)
      .max(1440)
      .default(5)
      .describe("How far before the newest imported call a sync begins."),
    tenant: z
      .string()
      .min(1)
      .max(512)
      .optional()
      .describe(
        "Puts every imported call in this tenant. Set it before the first import: calls imported under another value would be imported again.",
      ),
    api: z
      .enum(["auto", "cursor", "pages"])
      .default("auto")
      .describe(
        "Which of Langfuse's APIs to read. Choose `pages` for a server in migration whose cursor API lacks old data.",
      ),
    trace_lookups: z
      .boolean()
      .default(true)
      .describe(
        "Whether to fetch each trace for its owners. `false` saves a request for each trace, but the `pages` API then gives no user or session.",
      ),
    page_size: z
      .int()
      .min(1)
      .max(1000)
      .default(1000)
      .describe("The observations to ask for in one request. The `pages` API gives at most 100."),
    retries: z
      .int()
      .min(0)
      .max(12)
      .default(6)
      .describe(
        "How often to try again after a 5xx or a lost connection, with waits that double from a quarter of a second.",
      ),
  })
  .prefault({});

export type LangfuseConfig = z.output<typeof langfuseConfig>;
