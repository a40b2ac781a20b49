import { z } from "zod";
import { timeZoneSchema } from "../../platform/calendar.ts";
import { ONE_USD, parseUsd } from "../../platform/money.ts";
import { isField } from "../../query/fields.ts";
import { ALERT_EVENTS, ALERT_KINDS, SEVERITIES } from "./alert.ts";

export const CHANNELS_MAX = 50;

const nameSchema = z.union([z.string().min(1), z.int().transform(String)]);
const httpUrl = z.url({ protocol: /^https?$/, error: "must be an http:// or https:// address" });
const headersSchema = z
  .record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[\t\x20-\x7e]*$/, "must be one line of ASCII"))
  .default({});

const commonShape = {
  name: z.string().min(1).max(100).optional(),
  events: z
    .array(z.enum([...ALERT_EVENTS, "digest", "statement"]))
    .default(["raised", "escalated", "digest", "statement"]),
  min_severity: z.enum(SEVERITIES).default("info"),
  kinds: z.array(z.enum(ALERT_KINDS)).min(1).optional(),
  tenants: z.array(nameSchema).min(1).optional(),
  projects: z.array(nameSchema).min(1).optional(),
};

/** People read these channels. A webhook feeds a program, which expects one alert in each request unless it says otherwise. */
const groupFloods = z.boolean().default(true);

const channelSchema = z
  .discriminatedUnion(
    "type",
    [
      z.strictObject({
        type: z.literal("webhook"),
        ...commonShape,
        url: httpUrl,
        secret: z.string().min(16, "must be at least 16 characters"),
        group_floods: z.boolean().default(false),
        headers: headersSchema,
      }),
      z.strictObject({ type: z.literal("slack"), ...commonShape, group_floods: groupFloods, url: httpUrl }),
      z.strictObject({
        type: z.literal("telegram"),
        ...commonShape,
        group_floods: groupFloods,
        bot_token: z.string().regex(/^\d+:[\w-]+$/, "must be the token from BotFather, such as 123456:ABC-def"),
        chat_id: nameSchema,
        api_url: httpUrl.default("https://api.telegram.org"),
      }),
      z.strictObject({
        type: z.literal("email"),
        ...commonShape,
        group_floods: groupFloods,
        url: z.url({ protocol: /^smtps?$/, error: "must be an smtp:// or smtps:// address" }),
        from: z.string().includes("@", "must be an email address"),
        to: z.preprocess(
          (to) => (typeof to === "string" ? [to] : to),
          z.array(z.string().includes("@", "must be an email address")).min(1),
        ),
      }),
      z.strictObject({
        type: z.literal("alertmanager"),
        ...commonShape,
        events: z.array(z.enum(["raised", "escalated"])).default(["raised"]),
        url: httpUrl,
        headers: headersSchema,
      }),
    ],
    { error: "must be webhook, slack, telegram, email or alertmanager" },
  )
  .transform((channel) => ({ ...channel, name: channel.name ?? channel.type }));

export type ChannelConfig = z.output<typeof channelSchema>;
export type ChannelOf<Type extends ChannelConfig["type"]> = Extract<ChannelConfig, { type: Type }>;

/** The outbox knows a channel by its name. */
function refuseRepeatedNames(channels: readonly ChannelConfig[], context: z.RefinementCtx): void {
  for (const [index, { name }] of channels.entries()) {
    if (channels.findIndex((other) => other.name === name) === index) continue;
    context.addIssue({ code: "custom", path: [index, "name"], message: `"${name}" is used twice: name each channel` });
  }
}

export const alertsConfig = z
  .strictObject({
    channels: z.array(channelSchema).max(CHANNELS_MAX).superRefine(refuseRepeatedNames).default([]),
    console_url: httpUrl.optional(),
    review_minutes: z.number().positive().default(5),
    escalation: z
      .strictObject({
        enabled: z.boolean().default(true),
        after_minutes: z.number().positive().max(525_600).default(60),
        min_severity: z.enum(SEVERITIES).default("critical"),
      })
      .prefault({}),
    floods: z
      .strictObject({
        gather_seconds: z.number().min(0).max(600).default(30),
        quiet_minutes: z.number().positive().max(1_440).default(60),
        hold_hours_max: z.number().positive().max(168).default(12),
      })
      .prefault({}),
    anomalies: z
      .strictObject({
        enabled: z.boolean().default(true),
        by: z
          .array(z.string().refine(isField, "must be a field of a call, such as user_id or tag.team"))
          .max(10)
          .default(["project_id"]),
        min_usd: z
          .number()
          .min(0)
          .max(1e12)
          .transform((amount) => parseUsd(amount) ?? 0n)
          .default(ONE_USD),
        time_zone: timeZoneSchema.default("UTC"),
      })
      .prefault({}),
    forecasts: z.strictObject({ enabled: z.boolean().default(true) }).prefault({}),
    unpriced_models: z.strictObject({ enabled: z.boolean().default(true) }).prefault({}),
    statement: z
      .strictObject({
        group_by: z
          .string()
          .refine(isField, "must be a field of a call, such as project_id or tag.team")
          .default("project_id"),
        when_ended: z.boolean().default(false),
      })
      .prefault({}),
    digest: z
      .strictObject({
        at: z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, "must be a time of day, such as 09:00"),
        time_zone: timeZoneSchema.default("UTC"),
      })
      .optional(),
  })
  .prefault({});

export type AlertsConfig = z.output<typeof alertsConfig>;
