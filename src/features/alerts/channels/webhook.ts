import { createHmac } from "node:crypto";
import { toJson } from "../../../platform/json.ts";
import type { ChannelOf } from "../config.ts";
import type { Notice } from "./notice.ts";
import { postJson, requireSuccess } from "./post.ts";

const ENCODED_SECRET = "whsec_";
/** Keeps a body near 100 kB, which is as much as some servers take. The API lists the rest. */
const FLOOD_ALERTS_MAX = 100;

function bodyOf({ type, at: timestamp, subject, text, alert, flood }: Notice): object {
  if (alert) return { type: `alert.${type}`, timestamp, data: alert };
  if (!flood) return { type, timestamp, data: { subject, text } };
  const alerts = flood.slice(0, FLOOD_ALERTS_MAX);
  return { type: `flood.${type}`, timestamp, data: { subject, text, count: flood.length, alerts } };
}

/** Signed as Standard Webhooks (https://www.standardwebhooks.com) lays down, so its libraries can verify it. */
export async function sendWebhook({ url, secret, headers }: ChannelOf<"webhook">, notice: Notice): Promise<void> {
  const { id } = notice;
  const body = toJson(bodyOf(notice));
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = secret.startsWith(ENCODED_SECRET) ? Buffer.from(secret.slice(ENCODED_SECRET.length), "base64") : secret;
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  const signed = { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
  requireSuccess(await postJson(url, body, { ...headers, ...signed }));
}
