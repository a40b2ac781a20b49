import type { OwnerSpellings, Statement } from "./dialect.ts";
import type { DeclaredSpan, WholeName } from "./reads.ts";
import { characters, cost, count, flag, quantity, text } from "./values.ts";

/** A field that is not listed here is read from `spanledger.<field>`. */
export const STANDARD_OWNERS: OwnerSpellings = {
  tenant_id: ["tenant.id"],
  project_id: ["spanledger.project"],
  user_id: ["user.id", "enduser.id"],
  session_id: ["session.id", "gen_ai.conversation.id"],
  agent_name: ["gen_ai.agent.name"],
  agent_id: ["gen_ai.agent.id"],
  service: ["service.name"],
  service_version: ["service.version"],
  environment: ["deployment.environment.name", "deployment.environment"],
  endpoint: ["spanledger.endpoint", "http.route"],
  sprint_id: ["spanledger.sprint"],
};

export const STANDARD_READS = {
  whole: [
    "gen_ai.operation.name",
    "gen_ai.provider.name",
    "gen_ai.system",
    "gen_ai.request.model",
    "gen_ai.request.stream",
    "gen_ai.response.model",
    "gen_ai.response.id",
    "gen_ai.response.time_to_first_chunk",
    "gen_ai.client.operation.time_to_first_chunk",
    "gen_ai.output.type",
    "gen_ai.usage.*",
    "llm.usage.*",
    "anthropic.usage.*",
  ],
  lengths: ["gen_ai.input.messages", "gen_ai.output.messages"],
} as const;

export const STANDARD_MARKERS: readonly WholeName<typeof STANDARD_READS>[] = [
  "gen_ai.operation.name",
  "gen_ai.request.model",
  "gen_ai.response.model",
  "gen_ai.usage.input_tokens",
  "gen_ai.usage.output_tokens",
  "gen_ai.usage.prompt_tokens",
  "gen_ai.usage.completion_tokens",
  "gen_ai.usage.total_tokens",
  "gen_ai.usage.cost",
];

/** The commonest names that `readStandard` reads. The general reader is spared a second look at them. */
export const STANDARD_NAMES: readonly WholeName<typeof STANDARD_READS>[] = [
  "gen_ai.request.model",
  "gen_ai.response.model",
  "gen_ai.provider.name",
  "gen_ai.usage.input_tokens",
  "gen_ai.usage.output_tokens",
  "gen_ai.usage.total_tokens",
  "gen_ai.usage.cache_read.input_tokens",
  "gen_ai.usage.cache_creation.input_tokens",
  "gen_ai.usage.reasoning.output_tokens",
  "gen_ai.usage.cost",
];

const WRAPPER_OPERATIONS = new Set(["invoke_agent", "invoke_workflow", "agent_step", "agent", "workflow", "chain"]);
const BYSTANDER_OPERATIONS = new Set(["execute_tool", "create_agent", "retrieval", "vectordb", "memory"]);

/** Reads a span by the OpenTelemetry GenAI conventions, current and deprecated. */
export function readStandard({ attributes }: Pick<DeclaredSpan<typeof STANDARD_READS>, "attributes">): Statement {
  const operation = text(attributes, "gen_ai.operation.name");
  const firstChunkSeconds = quantity(
    attributes,
    "gen_ai.response.time_to_first_chunk",
    "gen_ai.client.operation.time_to_first_chunk",
  );
  return {
    wrapper: operation !== null && WRAPPER_OPERATIONS.has(operation),
    bystander: operation !== null && BYSTANDER_OPERATIONS.has(operation),
    operation,
    provider: text(attributes, "gen_ai.provider.name", "gen_ai.system"),
    requestedModel: text(attributes, "gen_ai.request.model"),
    answeringModel: text(attributes, "gen_ai.response.model"),
    responseId: text(attributes, "gen_ai.response.id"),
    serviceTier: null,
    region: null,
    usageEstimated: false,
    streamed: flag(attributes, "gen_ai.request.stream"),
    structured: attributes.get("gen_ai.output.type") === "json",
    input: count(attributes, "gen_ai.usage.input_tokens", "gen_ai.usage.prompt_tokens"),
    output: count(attributes, "gen_ai.usage.output_tokens", "gen_ai.usage.completion_tokens"),
    total: count(attributes, "gen_ai.usage.total_tokens", "llm.usage.total_tokens"),
    cacheRead: count(
      attributes,
      "gen_ai.usage.cache_read.input_tokens",
      "gen_ai.usage.cache_read_input_tokens",
      "gen_ai.usage.input_tokens.cached",
    ),
    cacheWrite: count(
      attributes,
      "gen_ai.usage.cache_creation.input_tokens",
      "gen_ai.usage.cache_write.input_tokens",
      "gen_ai.usage.cache_creation_input_tokens",
    ),
    reasoning: count(attributes, "gen_ai.usage.reasoning.output_tokens", "gen_ai.usage.reasoning_tokens"),
    inputIncludesCache: null,
    outputIncludesReasoning: null,
    details: {},
    reportedCostUsd: cost(attributes, "gen_ai.usage.cost"),
    reportedInputCostUsd: null,
    reportedOutputCostUsd: null,
    estimatedCostUsd: null,
    outputInflated: false,
    leavesOut: null,
    showsOtherCalls: null,
    failed: false,
    errorType: null,
    callId: null,
    billedAs: "itself",
    durationMs: null,
    firstTokenMs: firstChunkSeconds === null ? null : firstChunkSeconds * 1000,
    inputCharacters: characters(attributes, "gen_ai.input.messages"),
    outputCharacters: characters(attributes, "gen_ai.output.messages"),
  };
}
