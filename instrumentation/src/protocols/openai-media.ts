import { characters, count, isJson, objects, text } from "./json.ts";
import { openAiPath, readOpenAiUsage } from "./openai-usage.ts";
import { addOutput, kindOf, type Protocol } from "./protocol.ts";

export const openAiImages: Protocol = {
  provider: "openai",
  method: "POST",
  path: openAiPath("images/(?:generations|edits|variations)"),

  describe(body, { deployment }) {
    const model = text(body.model) ?? deployment;
    if (model === undefined) return undefined;
    const streaming = String(body.stream) === "true";
    const inputCharacters = characters(body.prompt);
    return { operation: "image_generation", kind: kindOf(streaming, false), model, streaming, inputCharacters };
  },

  read(message, reply) {
    if (isJson(message.usage)) {
      readOpenAiUsage(message.usage, reply);
      reply.details.output_image_tokens ??= reply.outputTokens;
    } else if (message.data !== undefined) reply.details["unit.images"] = objects(message.data).length;
  },
};

export const openAiSpeech: Protocol = {
  provider: "openai",
  method: "POST",
  path: openAiPath("audio/speech"),

  describe(body, { deployment }) {
    const model = text(body.model) ?? deployment;
    if (model === undefined) return undefined;
    const inputCharacters = characters(body.input);
    const streaming = body.stream_format === "sse";
    const details = { "unit.characters": inputCharacters };
    return { operation: "speech", kind: kindOf(streaming, false), model, streaming, inputCharacters, details };
  },

  read(message, reply) {
    if (!isJson(message.usage)) return;
    readOpenAiUsage(message.usage, reply);
    reply.details.output_audio_tokens ??= reply.outputTokens;
  },
};

export const openAiTranscription: Protocol = {
  provider: "openai",
  method: "POST",
  path: openAiPath("audio/(?:transcriptions|translations)"),

  describe(body, { deployment }) {
    const model = text(body.model) ?? deployment;
    if (model === undefined) return undefined;
    const streaming = String(body.stream) === "true";
    return { operation: "transcription", kind: kindOf(streaming, false), model, streaming };
  },

  read(message, reply) {
    if (message.type === "transcript.text.delta") addOutput(reply, characters(message.delta));
    else if (message.type === undefined) addOutput(reply, characters(message.text));
    if (isJson(message.usage)) readOpenAiUsage(message.usage, reply);
    else reply.details["unit.seconds"] ??= count(message.duration);
  },
};
