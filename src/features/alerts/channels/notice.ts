import type { Alert, AlertEvent } from "../alert.ts";

export type NoticeType = AlertEvent | "digest" | "statement" | "test";

/** One message for one channel. */
export interface Notice {
  /** The same at every attempt, so that a receiver can drop a repeat. */
  readonly id: string;
  readonly type: NoticeType;
  readonly at: Date;
  /** The subject is one line. Both are plain text. */
  readonly subject: string;
  readonly text: string;
  /** The alert, if the notice is about just one. */
  readonly alert: Alert | null;
  /** The alerts, oldest first, if it is about several. */
  readonly flood?: readonly Alert[];
}

/** Its message holds no address or secret, so it can be stored and logged. */
export class DeliveryError extends Error {
  /** Whether the service turned down this one message, as opposed to being away or busy. */
  readonly isRejection: boolean;
  /** The wait that the service asked for. */
  readonly askedMs: number | null;

  constructor(message: string, isRejection = false, askedMs: number | null = null) {
    super(message);
    this.isRejection = isRejection;
    this.askedMs = askedMs;
  }
}

export const SEND_TIMEOUT_MS = 10_000;

/** The subject and text as one message of at most so many UTF-16 units. */
export function chatText({ subject, text }: Notice, lengthMax: number): string {
  const whole = `${subject}\n${text}`;
  return whole.length <= lengthMax ? whole : `${whole.slice(0, lengthMax - 1).replace(/\p{Cs}$/u, "")}…`;
}
