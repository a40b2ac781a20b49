import { isLoopback } from "../../../platform/access/config.ts";
import { errorMessage } from "../../../platform/errors.ts";
import type { ChannelOf } from "../config.ts";
import { oneLine } from "../wording.ts";
import { DeliveryError, type Notice, SEND_TIMEOUT_MS } from "./notice.ts";

function failureOf(error: unknown): DeliveryError {
  const { command, responseCode } = error as { command?: string; responseCode?: number };
  // Only a refusal of the content is about this one message. Any other would meet the next one too.
  const isRejection = command === "DATA" && responseCode !== undefined && responseCode >= 500;
  return new DeliveryError(oneLine(errorMessage(error)).slice(0, 300), isRejection);
}

/** Plain text only, so that no name can become markup. */
export async function sendEmail({ url, from, to }: ChannelOf<"email">, notice: Notice): Promise<void> {
  // Loaded on first use: most servers and every command do without it.
  const { createTransport } = await import("nodemailer");
  const { protocol, hostname, port, username, password } = new URL(url);
  const secure = protocol === "smtps:";
  const host = hostname.replace(/^\[|\]$/g, "");
  const transport = createTransport({
    host,
    port: Number(port) || (secure ? 465 : 587),
    secure,
    ...(username && { auth: { user: decodeURIComponent(username), pass: decodeURIComponent(password) } }),
    // A password never crosses a network in the clear. A relay on this machine seldom has a certificate for its name.
    ...(isLoopback(host) ? { ignoreTLS: true } : { requireTLS: username !== "" }),
    connectionTimeout: SEND_TIMEOUT_MS,
    greetingTimeout: SEND_TIMEOUT_MS,
    socketTimeout: SEND_TIMEOUT_MS,
  });
  try {
    await transport.sendMail({
      from,
      to,
      subject: notice.subject,
      text: notice.text,
      messageId: `<${notice.id}@spanledger.invalid>`,
      headers: { "Auto-Submitted": "auto-generated" },
    });
  } catch (error) {
    throw failureOf(error);
  } finally {
    transport.close();
  }
}
