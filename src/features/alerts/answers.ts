import { z } from "zod";
import { instantSchema, moneySchema } from "../../platform/schemas.ts";
import { paginationSchema, scopeSchema } from "../../query/answers.ts";
import { ALERT_EVENTS, ALERT_KINDS, ALERT_STATUSES, SEVERITIES } from "./alert.ts";

const text = z.string().nullable();
const amount = moneySchema.nullable();
const instant = instantSchema.nullable();

export const deliveryAnswer = z.object({
  channel: z.string(),
  event: z.enum(ALERT_EVENTS),
  status: z
    .enum(["pending", "held", "failed", "sent"])
    .describe("A held one waits for the end of its flood. A failed one is tried again."),
  queued_at: instantSchema,
  sent_at: instant,
  attempts: z.int(),
  error: text.describe("Why the last attempt failed"),
});

export const alertAnswer = z.object({
  id: z.uuid(),
  kind: z.enum(ALERT_KINDS),
  severity: z.enum(SEVERITIES),
  status: z.enum(ALERT_STATUSES),
  title: z.string(),
  message: z.string(),
  scope: scopeSchema,
  tenant_id: text,
  project_id: text,
  budget_id: text,
  budget_name: text,
  threshold: z.int().nullable(),
  period_start: instant,
  spend_usd: amount,
  limit_usd: amount,
  expected_usd: amount,
  created_at: instantSchema,
  ends_at: instant,
  escalated_at: instant,
  acknowledged_at: instant,
  acknowledged_by: text,
  resolved_at: instant,
  deliveries: z.array(deliveryAnswer).describe("Oldest first. A tenant sees those to its own channels."),
});

export const alertListAnswer = z.object({ alerts: z.array(alertAnswer), pagination: paginationSchema });

export const channelListAnswer = z.object({
  channels: z.array(
    z.object({
      name: z.string(),
      type: z.string(),
      waiting: z.int(),
      last_delivered_at: instant,
      last_error: text,
    }),
  ),
});

export const channelChoicesAnswer = z.object({ channels: z.array(z.object({ name: z.string(), type: z.string() })) });

export const channelTestAnswer = z.object({ delivered: z.boolean(), error: text });
