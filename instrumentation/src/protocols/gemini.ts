import { characters, count, isJson, type Json, object, objects, sum, text } from "./json.ts";
import { addOutput, errorName, kindOf, type Protocol, type Reply } from "./protocol.ts";

const modelPath = (methods: string): RegExp =>
  new RegExp(`/(?:models|tunedModels|endpoints)/(?<model>[^/:]+):(?<method>${methods})$`);

function modality(list: unknown, name: string): number | undefined {
  const entry = objects(list).find((item) => text(item.modality)?.toUpperCase() === name);
  return count(entry?.tokenCount ?? entry?.tokens);
}

function readModalities(input: unknown, output: unknown, cached: unknown, { details }: Reply): void {
  details.input_audio_tokens = modality(input, "AUDIO");
  details.input_image_tokens = modality(input, "IMAGE");
  details.output_audio_tokens = modality(output, "AUDIO");
  details.output_image_tokens = modality(output, "IMAGE");
  details.input_video_tokens = modality(input, "VIDEO");
  details.cache_read_image_tokens = modality(cached, "IMAGE");
  details.cache_read_audio_tokens = modality(cached, "AUDIO");
}

/** Every chunk carries running totals. Zeros are left out, and thinking is not in the candidates' count. */
function readUsage(usage: Json, reply: Reply): void {
  const tier = text(usage.serviceTier) ?? text(usage.trafficType)?.replace(/^ON_DEMAND_?|.*UNSPECIFIED$/, "");
  reply.serviceTier = text(tier)?.toLowerCase() ?? reply.serviceTier;
  if (usage.promptTokenCount === undefined) return;
  reply.inputTokens = sum(count(usage.promptTokenCount), count(usage.toolUsePromptTokenCount));
  reply.reasoningTokens = count(usage.thoughtsTokenCount);
  reply.outputTokens = sum(count(usage.candidatesTokenCount) ?? 0, reply.reasoningTokens);
  reply.cacheReadTokens = count(usage.cachedContentTokenCount);
  readModalities(usage.promptTokensDetails, usage.candidatesTokensDetails, usage.cacheTokensDetails, reply);
}

export const geminiContent: Protocol = {
  provider: "gcp.gemini",
  method: "POST",
  path: modelPath("generateContent|streamGenerateContent"),

  describe(body, { model, method }) {
    const streaming = method === "streamGenerateContent";
    const config = object(body.generationConfig);
    return {
      operation: "generate_content",
      kind: kindOf(streaming, config.responseMimeType === "application/json"),
      model,
      streaming,
      serviceTier: text(body.serviceTier)?.toLowerCase(),
      inputCharacters: characters(body.systemInstruction) + characters(body.contents),
      outputTokensMax: count(config.maxOutputTokens),
    };
  },

  read(message, reply) {
    reply.id = text(message.responseId) ?? reply.id;
    reply.model = text(message.modelVersion) ?? reply.model;
    for (const candidate of objects(message.candidates)) {
      addOutput(reply, characters(objects(object(candidate.content).parts).filter((part) => !part.thought)));
      reply.finishReason = text(candidate.finishReason) ?? reply.finishReason;
      const queries = object(candidate.groundingMetadata).webSearchQueries;
      if (Array.isArray(queries) && queries.length > 0) {
        // Up to Gemini 2.5 a grounded prompt is billed once, and since then each search is.
        reply.details["tool.web_search"] = /gemini-[12]\./.test(reply.model ?? "") ? 1 : queries.length;
      }
    }
    readUsage(object(message.usageMetadata), reply);
    if (message.error) reply.errorType = errorName(message.error) ?? "_OTHER";
  },
};

export const geminiEmbeddings: Protocol = {
  provider: "gcp.gemini",
  method: "POST",
  path: modelPath("embedContent|batchEmbedContents|predict"),

  describe(body, { model, method }) {
    // Vertex's `predict` serves other kinds of model too.
    if (method === "predict" && !model?.includes("embed")) return undefined;
    const inputCharacters = characters(body.requests ?? body.instances ?? body.content);
    return { operation: "embeddings", kind: "embedding", model, inputCharacters };
  },

  read(message, reply) {
    const [first, ...rest] = objects(message.predictions).map((prediction) =>
      count(object(object(prediction.embeddings).statistics).token_count),
    );
    const usage = object(message.usageMetadata);
    reply.inputTokens = count(usage.promptTokenCount ?? usage.totalTokenCount) ?? sum(first, ...rest);
  },
};

export const geminiInteractions: Protocol = {
  provider: "gcp.gemini",
  method: "POST",
  path: /\/v1\w*\/(?:.+\/)?interactions$/,

  describe(body) {
    const model = text(body.model);
    if (model === undefined || body.input === undefined) return undefined;
    const streaming = body.stream === true;
    return {
      operation: "generate_content",
      kind: kindOf(streaming, false),
      model,
      streaming,
      inputCharacters: characters(body.system_instruction) + characters(body.input),
      outputTokensMax: count(object(body.generation_config).max_output_tokens),
    };
  },

  read(message, reply) {
    const interaction = message.event_type === undefined ? message : object(message.interaction);
    reply.id = text(interaction.id) ?? reply.id;
    reply.model = text(interaction.model) ?? reply.model;
    reply.serviceTier = text(interaction.service_tier) ?? reply.serviceTier;
    const steps = objects(message.steps).filter(({ type }) => type === "model_output");
    addOutput(reply, characters(object(message.delta).text ?? steps));
    if (message.error) reply.errorType = errorName(message.error) ?? "_OTHER";
    const { usage } = interaction;
    if (!isJson(usage)) return;
    reply.inputTokens = sum(count(usage.total_input_tokens), count(usage.total_tool_use_tokens));
    reply.reasoningTokens = count(usage.total_thought_tokens);
    reply.outputTokens = sum(count(usage.total_output_tokens), reply.reasoningTokens);
    reply.cacheReadTokens = count(usage.total_cached_tokens);
    readModalities(
      usage.input_tokens_by_modality,
      usage.output_tokens_by_modality,
      usage.cached_tokens_by_modality,
      reply,
    );
    const searches = objects(usage.grounding_tool_count).find(({ type }) => type === "google_search");
    reply.details["tool.web_search"] = count(searches?.count);
  },
};
