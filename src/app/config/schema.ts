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
  data_dir: z.string().min(1).default(".spanledger"),
  host: z.string().min(1).default("127.0.0.1"),
  http_port: port.default(4318),
  grpc_port: port.default(4317),
  log_level: z.enum(LOG_LEVELS).default(DEFAULT_LOG_SETTINGS.log_level),
  log_format: z.enum(LOG_FORMATS).default(DEFAULT_LOG_SETTINGS.log_format),
  tls: z.strictObject({ cert_file: z.string(), key_file: z.string() }).optional(),
  database: z
    .strictObject({
      url: z.string().optional(),
      connections_max: z.int().min(4).default(12),
      embedded_port: port.optional(),
    })
    .prefault({}),
  access: accessConfig,
  ledger: z
    .strictObject({
      ancestry_hours: z.number().positive().default(24),
      calls_in_memory: z.int().positive().default(120_000),
    })
    .prefault({}),
  receiver: receiverConfig,
  forward: forwardConfig,
  attribution: attributionConfig,
  prices: pricesConfig,
  budgets: budgetsConfig,
  alerts: alertsConfig,
  metrics: metricsConfig,
  langfuse: langfuseConfig,
  reconciliation: reconciliationConfig,
  books: booksConfig,
  retention: retentionConfig,
});

export type Config = z.output<typeof configSchema>;
