import { z } from "zod";
import { timeZoneSchema } from "../../platform/calendar.ts";
import { parseUsd } from "../../platform/money.ts";
import { isField } from "../../query/fields.ts";
import { ALERT_EVENTS, ALERT_KINDS, SEVERITIES } from "./alert.ts";

export const CHANNELS_MAX = 50;

const nameSchema = z.union([z.string().min(1), z.int().transform(String)]);
const httpUrl = z.url({ protocol: /^https?$/, error: "must be an http:// or https:// address" });
const headersSchema = z
  .record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[\t\x20-\x7e]*$/, "must be one line of ASCII"))
  .default({})
  .describe("Headers to send with each request.");

const commonShape = {
  name: z
    .string()
    .min(1)
    .max(100)
    .optional()
    .describe("A unique name, under which its queue is kept. Without it, the type is the name."),
  events: z
    .array(z.enum([...ALERT_EVENTS, "digest", "statement"]))
    .default(["raised", "escalated", "digest", "statement"])
    .describe("What is sent."),
  min_severity: z.enum(SEVERITIES).default("info").describe("The least severe alert that is sent."),
  kinds: z.array(z.enum(ALERT_KINDS)).min(1).optional().describe("Sends only these kinds of alert."),
  tenants: z.array(nameSchema).min(1).optional().describe("Sends only what concerns these tenants, in the digest too."),
  projects: z
    .array(nameSchema)
    .min(1)
    .optional()
    .describe("Sends only what concerns these projects, in the digest too."),
};

const GROUP_FLOODS = "Whether many alerts with one cause come as one notice.";

/** People read these channels. A webhook feeds a program, which expects one alert in each request unless it says otherwise. */
const groupFloods = z.boolean().default(true).describe(GROUP_FLOODS);

const channelSchema = z
  .discriminatedUnion(
    "type",
    [
      z.strictObject({
        type: z.literal("webhook"),
        ...commonShape,
        url: httpUrl.describe("The address that gets each POST."),
        secret: z
          .string()
          .min(16, "must be at least 16 characters")
          .describe("The secret that signs each request, of at least 16 characters."),
        group_floods: z.boolean().default(false).describe(GROUP_FLOODS),
        headers: headersSchema,
      }),
      z.strictObject({
        type: z.literal("slack"),
        ...commonShape,
        group_floods: groupFloods,
        url: httpUrl.describe("The address of an incoming webhook."),
      }),
      z.strictObject({
        type: z.literal("telegram"),
        ...commonShape,
        group_floods: groupFloods,
        bot_token: z
          .string()
          .regex(/^\d+:[\w-]+$/, "must be the token from BotFather, such as 123456:ABC-def")
          .describe("The token from BotFather."),
        chat_id: nameSchema.describe("The chat to post in."),
        api_url: httpUrl.default("https://api.telegram.org").describe("The address of the Bot API."),
      }),
      z.strictObject({
        type: z.literal("email"),
        ...commonShape,
        group_floods: groupFloods,
        url: z
          .url({ protocol: /^smtps?$/, error: "must be an smtp:// or smtps:// address" })
          .describe("The mail server, as `smtp://user:password@host:587` or `smtps://…`."),
        from: z.string().includes("@", "must be an email address").describe("The sender's address."),
        to: z
          .preprocess(
            (to) => (typeof to === "string" ? [to] : to),
            z.array(z.string().includes("@", "must be an email address")).min(1),
          )
          .describe("The recipients' addresses. One may be given without a list."),
      }),
      z.strictObject({
        type: z.literal("alertmanager"),
        ...commonShape,
        events: z
          .array(z.enum(["raised", "escalated"]))
          .default(["raised"])
          .describe("What is sent."),
        url: httpUrl.describe("Alertmanager's address."),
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
    channels: z
      .array(channelSchema)
      .max(CHANNELS_MAX)
      .superRefine(refuseRepeatedNames)
      .default([])
      .describe("Where alerts are sent."),
    console_url: httpUrl.optional().describe("The console's address, for a link in each message."),
    review_minutes: z.number().positive().default(5).describe("How often anomalies and forecasts are looked at."),
    escalation: z
      .strictObject({
        enabled: z.boolean().default(true).describe("Whether alerts escalate."),
        after_minutes: z
          .number()
          .positive()
          .max(525_600)
          .default(60)
          .describe("How long an alert stays pending before it escalates."),
        min_severity: z.enum(SEVERITIES).default("critical").describe("The least severe alert that escalates."),
      })
      .prefault({})
      .describe("Sends an alert once more if nobody acknowledges it."),
    floods: z
      .strictObject({
        gather_seconds: z.number().min(0).max(600).default(30).describe("How long the first alert waits for others."),
        quiet_minutes: z
          .number()
          .positive()
          .max(1_440)
          .default(60)
          .describe("Later alerts are sent once no new one has come for this long."),
        hold_hours_max: z.number().positive().max(168).default(12).describe("The longest that later alerts are held."),
      })
      .prefault({})
      .describe("The timing by which alerts with one cause are gathered into one notice."),
    anomalies: z
      .strictObject({
        enabled: z.boolean().default(true).describe("Whether they are raised."),
        by: z
          .array(z.string().refine(isField, "must be a field of a call, such as user_id or tag.team"))
          .max(10)
          .default(["project_id"])
          .describe(
            "The fields whose spend is watched: any field of a report, such as `user_id`, `agent_name` or `tag.team`.",
          ),
        min_usd: z
          .number()
          .min(0)
          .max(1e12)
          .transform((amount) => parseUsd(amount) ?? 0n)
          .prefault(1)
          .describe("A day that costs less is never an anomaly."),
        time_zone: timeZoneSchema.default("UTC").describe("The IANA time zone in which days begin."),
      })
      .prefault({})
      .describe("Alerts about a day's spend that is far above the usual."),
    forecasts: z
      .strictObject({ enabled: z.boolean().default(true).describe("Whether they are raised.") })
      .prefault({})
      .describe("Alerts about a budget that is forecast to end over its limit."),
    unpriced_models: z
      .strictObject({ enabled: z.boolean().default(true).describe("Whether they are raised.") })
      .prefault({})
      .describe("Alerts about a model that has calls but no price."),
    statement: z
      .strictObject({
        group_by: z
          .string()
          .refine(isField, "must be a field of a call, such as project_id or tag.team")
          .default("project_id")
          .describe("The field by which it lists the month's spend."),
        when_ended: z.boolean().default(false).describe("Also sends a draft when the month ends."),
      })
      .prefault({})
      .describe("The message that is sent when a month is closed."),
    digest: z
      .strictObject({
        at: z
          .string()
          .regex(/^([01]\d|2[0-3]):[0-5]\d$/, "must be a time of day, such as 09:00")
          .describe("The time of day to send it, such as `09:00`."),
        time_zone: timeZoneSchema.default("UTC").describe("The IANA time zone of that time."),
      })
      .optional()
      .describe(
        "Turns on a daily message with yesterday's spend by project, the fullest budgets and the pending alerts.",
      ),
  })
  .prefault({});

export type AlertsConfig = z.output<typeof alertsConfig>;
