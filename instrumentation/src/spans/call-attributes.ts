import type { Attributes } from "@opentelemetry/api";
import { ATTR_ERROR_TYPE, ATTR_SERVER_ADDRESS, ATTR_SERVER_PORT } from "@opentelemetry/semantic-conventions";
import type { ModelRequest, Reply } from "../protocols/protocol.ts";

// The GenAI conventions are not stable yet, and their package asks that such names be copied, not imported.
/** Adds what is known of a call to `attributes`. Whatever is unknown is left out: it is not zero. */
export function addCallAttributes(attributes: Attributes, request: ModelRequest, reply: Reply): void {
  const set = (key: string, value: string | number | string[] | undefined): void => {
    if (value !== undefined) attributes[key] = value;
  };
  set("gen_ai.operation.name", request.operation);
  set("gen_ai.provider.name", reply.provider ?? request.provider);
  set("gen_ai.request.model", request.model);
  set("gen_ai.request.max_tokens", request.outputTokensMax);
  set("gen_ai.response.model", reply.model);
  set("gen_ai.response.id", reply.id);
  set("gen_ai.response.finish_reasons", reply.finishReason === undefined ? undefined : [reply.finishReason]);
  set("gen_ai.usage.input_tokens", reply.inputTokens);
  set("gen_ai.usage.output_tokens", reply.outputTokens);
  set("gen_ai.usage.cache_read.input_tokens", reply.cacheReadTokens);
  set("gen_ai.usage.cache_creation.input_tokens", reply.cacheWriteTokens);
  set("gen_ai.usage.reasoning.output_tokens", reply.reasoningTokens);
  set("gen_ai.usage.cost", reply.costUsd);
  set(ATTR_ERROR_TYPE, reply.errorType);
  set(ATTR_SERVER_ADDRESS, request.host);
  set(ATTR_SERVER_PORT, request.port);
  set("spanledger.service_tier", reply.serviceTier ?? request.serviceTier);
  set("spanledger.call_kind", request.kind);
  set("spanledger.input_characters", request.inputCharacters);
  set("spanledger.output_characters", reply.outputCharacters);
  for (const key in reply.details) set(`spanledger.usage.${key}`, reply.details[key] || undefined);
}

export function spanNameOf(request: ModelRequest): string {
  return request.model === undefined ? request.operation : `${request.operation} ${request.model}`;
}
