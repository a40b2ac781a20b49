import { z } from "zod";
import { alertsConfig } from "../../features/alerts/config.ts";
import { budgetsConfig } from "../../features/budgets/config.ts";
import { booksConfig } from "../../features/currency/config.ts";
import { langfuseConfig } from "../../features/langfuse/config.ts";
import { metricsConfig } from "../../features/metrics/config.ts";
import { retentionConfig } from "../../features/operations/config.ts";
import { reconciliationConfig } from "../../features/reconciliation/config.ts";
import { attributionConfig } from "../../ingest/dialects/config.ts";
import { forwardConfig, receiverConfig } from "../../ingest/receiver/config.ts";
import { accessConfig } from "../../platform/access/config.ts";
import { DEFAULT_LOG_SETTINGS, LOG_FORMATS, LOG_LEVELS } from "../../platform/log.ts";
import { pricesConfig } from "../../pricing/book/config.ts";

const PORT_RANGE = "must be a port from 0 to 65535";
const port = z.coerce.number({ error: PORT_RANGE }).int(PORT_RANGE).min(0, PORT_RANGE).max(65535, PORT_RANGE);

export const configSchema = z.strictObject({
  data_dir: z
    .string()
    .min(1)
    .default(".spanledger")
    .describe("The directory for the embedded database and the archives."),
  host: z
    .string()
    .min(1)
    .default("127.0.0.1")
    .describe("The address to listen on. Any address but loopback makes keys required."),
  http_port: port
    .default(4318)
    .describe("The port for OTLP/HTTP, the API, the console and `/metrics`. 0 picks a free one."),
  grpc_port: port.default(4317).describe("The port for OTLP/gRPC. 0 picks a free one."),
  log_level: z
    .enum(LOG_LEVELS)
    .default(DEFAULT_LOG_SETTINGS.log_level)
    .describe("The least severe level that is logged."),
  log_format: z
    .enum(LOG_FORMATS)
    .default(DEFAULT_LOG_SETTINGS.log_format)
    .describe("Whether each line of the log is plain text or a JSON object."),
  tls: z
    .strictObject({
      cert_file: z.string().describe("The certificate, as a PEM file."),
      key_file: z.string().describe("Its private key, as a PEM file."),
    })
    .optional()
    .describe("Turns on TLS for both ports."),
  database: z
    .strictObject({
      url: z
        .string()
        .optional()
        .describe("The connection string of your own Postgres. Without it, the embedded database is used."),
      connections_max: z.int().min(4).default(12).describe("The most connections that each process opens."),
      embedded_port: port
        .optional()
        .describe(
          "The embedded database's port, for Grafana or Metabase to connect to. Without it, a free port is picked and then kept.",
        ),
    })
    .prefault({})
    .describe("Where the ledger is stored."),
  access: accessConfig.describe("Who may call the server."),
  ledger: z
    .strictObject({
      ancestry_hours: z
        .number()
        .positive()
        .default(24)
        .describe(
          "How long a trace is remembered, so that a parent span which arrives late can still change its calls.",
        ),
      calls_in_memory: z
        .int()
        .positive()
        .default(120_000)
        .describe("How many calls of long traces a replica keeps in memory, at about 1 KB each."),
    })
    .prefault({})
    .describe("How the spans of one trace are put together."),
  receiver: receiverConfig.describe("Limits on incoming OTLP requests."),
  forward: forwardConfig.describe("Passes stored spans on to a tracing backend."),
  attribution: attributionConfig.describe(
    "Tells Spanledger which of your own span attributes name an owner, a tag or a call's usage.",
  ),
  prices: pricesConfig.describe(
    "Where prices come from. A command that is not given `tiers`, `free_providers` or `subscriptions` uses those of the last server to start.",
  ),
  budgets: budgetsConfig.describe("Budgets and limits that are kept in the file, and how checks are answered."),
  alerts: alertsConfig.describe("Which alerts are raised, and where they are sent."),
  metrics: metricsConfig.describe("The labels and limits of `/metrics`."),
  langfuse: langfuseConfig.describe("Imports usage from Langfuse."),
  reconciliation: reconciliationConfig.describe("Reads bills from the providers' cost APIs on a schedule."),
  books: booksConfig.describe("The monthly books. Neither setting can change while any month is closed."),
  retention: retentionConfig.describe("How long records are kept. Without an age, they are kept for good."),
});

export type Config = z.output<typeof configSchema>;
