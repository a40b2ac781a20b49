import { type Attributes, SpanKind } from "@opentelemetry/api";
import { ATTR_ERROR_TYPE, ATTR_SERVER_ADDRESS, ATTR_SERVER_PORT } from "@opentelemetry/semantic-conventions";
import type { Owners } from "../attribution/fields.ts";
import { ownerAttributes } from "../attribution/scope.ts";
import type { ModelRequest, Reply } from "../protocols/protocol.ts";
import type { SpanDescription } from "./span-data.ts";

interface EndedCall {
  readonly request: ModelRequest;
  readonly reply: Reply;
  readonly owners: Owners;
  readonly extra: Attributes | undefined;
  readonly startMs: number;
}

/** What is known of a call. Whatever is unknown is undefined, and so left out of the span: it is not zero. */
function callAttributes(request: ModelRequest, reply: Reply, firstChunkSeconds: number | undefined): Attributes {
  // The GenAI conventions are not stable yet, and their package asks that such names be copied, not imported.
  const attributes: Attributes = {
    "gen_ai.operation.name": request.operation,
    "gen_ai.provider.name": reply.provider ?? request.provider,
    "gen_ai.request.model": request.model,
    "gen_ai.request.max_tokens": request.outputTokensMax,
    "gen_ai.response.model": reply.model,
    "gen_ai.response.id": reply.id,
    "gen_ai.response.finish_reasons": reply.finishReason === undefined ? undefined : [reply.finishReason],
    "gen_ai.response.time_to_first_chunk": firstChunkSeconds,
    "gen_ai.usage.input_tokens": reply.inputTokens,
    "gen_ai.usage.output_tokens": reply.outputTokens,
    "gen_ai.usage.cache_read.input_tokens": reply.cacheReadTokens,
    "gen_ai.usage.cache_creation.input_tokens": reply.cacheWriteTokens,
    "gen_ai.usage.reasoning.output_tokens": reply.reasoningTokens,
    "gen_ai.usage.cost": reply.costUsd,
    "spanledger.service_tier": reply.serviceTier ?? request.serviceTier,
    "spanledger.call_kind": request.kind,
    "spanledger.input_characters": request.inputCharacters,
    "spanledger.output_characters": reply.outputCharacters,
    [ATTR_ERROR_TYPE]: reply.errorType,
    [ATTR_SERVER_ADDRESS]: request.host,
    [ATTR_SERVER_PORT]: request.port,
  };
  for (const key in reply.details) if (reply.details[key]) attributes[`spanledger.usage.${key}`] = reply.details[key];
  return attributes;
}

/** A call as it ended. Its name and attributes are worked out when read, which is mostly off the app's call path. */
export class CallDescription implements SpanDescription {
  readonly kind = SpanKind.CLIENT;
  readonly startMs: number;
  readonly #request: ModelRequest;
  readonly #reply: Reply;
  readonly #owners: Owners;
  readonly #extra: Attributes | undefined;
  readonly #firstChunkSeconds: number | undefined;

  constructor(call: EndedCall, firstChunkMs: number | undefined) {
    const { reply, startMs } = call;
    this.startMs = startMs;
    this.#request = call.request;
    // A stream can be read on after its call has ended.
    this.#reply =
      firstChunkMs !== undefined || call.request.streaming ? { ...reply, details: { ...reply.details } } : reply;
    this.#owners = call.owners;
    this.#extra = call.extra;
    this.#firstChunkSeconds = firstChunkMs && (firstChunkMs - startMs) / 1_000;
  }

  get name(): string {
    const { operation, model } = this.#request;
    return model === undefined ? operation : `${operation} ${model}`;
  }

  get attributes(): Attributes {
    const attributes = callAttributes(this.#request, this.#reply, this.#firstChunkSeconds);
    return Object.assign(attributes, ownerAttributes(this.#owners), this.#extra);
  }
}
