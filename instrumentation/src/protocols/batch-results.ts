import { anthropicMessages } from "./anthropic.ts";
import { count, type Json, object, text } from "./json.ts";
import { openAiChat, openAiEmbeddings } from "./openai-chat.ts";
import { openAiResponses } from "./openai-responses.ts";
import { type ModelRequest, newReply, type Protocol, type Reply } from "./protocol.ts";

function readResult(protocol: Protocol, body: Json): { request: ModelRequest; reply: Reply } {
  const reply = newReply();
  protocol.read(body, reply);
  reply.serviceTier = "batch";
  const embedding = protocol === openAiEmbeddings;
  const operation = embedding ? "embeddings" : "chat";
  return { request: { operation, kind: embedding ? "embedding" : "completion", model: reply.model }, reply };
}

const download: Pick<Protocol, "method" | "describe" | "read"> = {
  method: "GET",
  describe: () => ({ operation: "chat", kind: "completion", model: undefined, retrieval: true }),
  read() {},
};

/** `files.content`. Files of any other kind have no line of this shape. */
export const openAiBatchResults: Protocol = {
  ...download,
  provider: "openai",
  path: /\/files\/file[-_][^/]+\/content$/,

  readLine(line) {
    const response = object(line.response);
    const body = object(response.body);
    if (text(line.custom_id) === undefined || response.status_code !== 200 || !body.usage) return undefined;
    const protocol =
      body.object === "list" ? openAiEmbeddings : body.object === "response" ? openAiResponses : openAiChat;
    const seconds = count(body.created ?? body.created_at);
    return {
      key: `${line.custom_id} ${line.id} ${body.id}`,
      ...readResult(protocol, body),
      atMs: seconds && seconds * 1_000,
    };
  },
};

export const anthropicBatchResults: Protocol = {
  ...download,
  provider: "anthropic",
  path: /\/messages\/batches\/[^/]+\/results$/,

  readLine(line) {
    const result = object(line.result);
    if (result.type !== "succeeded") return undefined;
    const message = object(result.message);
    return { key: `${line.custom_id} ${message.id}`, ...readResult(anthropicMessages, message) };
  },
};
