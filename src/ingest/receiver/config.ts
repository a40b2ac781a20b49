import { z } from "zod";

const MIB = 1024 * 1024;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e]*$/;

export const receiverConfig = z
  .strictObject({
    body_bytes_max: z
      .int()
      .min(1)
      .max(256 * MIB)
      .default(32 * MIB)
      .describe("The largest request body, both before and after decompression."),
    in_flight_bytes_max: z
      .int()
      .min(1)
      .default(40 * MIB)
      .describe("The memory for all the export requests that a replica holds at once."),
    spans_per_second: z
      .number()
      .positive()
      .optional()
      .describe(
        "The rate limit on each replica, for each key that has none of its own and for all keyless senders together. Without it, there is no limit.",
      ),
  })
  .prefault({});

export type ReceiverConfig = z.output<typeof receiverConfig>;

export const forwardConfig = z
  .strictObject({
    url: z
      .url({ protocol: /^https?$/, error: "must be an OTLP/HTTP address, such as http://localhost:4319" })
      .optional()
      .describe(
        "The backend's OTLP/HTTP address, which turns forwarding on. `/v1/traces` is added if the path is empty or ends in `/`.",
      ),
    headers: z
      .record(z.string().regex(HEADER_NAME), z.coerce.string().regex(HEADER_VALUE, "must be one line of ASCII text"))
      .default({})
      .describe("Headers to send with each request, such as `authorization`."),
    compression: z.enum(["none", "gzip"]).default("none").describe("How requests to the backend are compressed."),
    timeout_seconds: z.number().positive().max(600).default(10).describe("How long one attempt may take."),
    retry_seconds: z
      .number()
      .min(0)
      .max(86_400)
      .default(300)
      .describe("How long to keep trying after a 429, 502, 503, 504 or a network failure."),
    queue_bytes_max: z
      .int()
      .min(1)
      .default(32 * MIB)
      .describe("The memory for spans that wait to be forwarded. When it is full, new spans are not passed on."),
  })
  .prefault({});

export type ForwardConfig = z.output<typeof forwardConfig>;
