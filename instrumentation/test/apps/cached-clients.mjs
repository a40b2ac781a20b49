// Asks every client twice through one cache, and prints all that an app could read from each reply.

import { inspect } from "node:util";
import { createOpenAI } from "@ai-sdk/openai";
import Anthropic from "@anthropic-ai/sdk";
import { zodOutputFormat } from "@anthropic-ai/sdk/helpers/zod";
import { BedrockRuntimeClient, ConverseCommand, InvokeModelCommand } from "@aws-sdk/client-bedrock-runtime";
import { GenerateContentResponse, GoogleGenAI } from "@google/genai";
import { AIMessage, HumanMessage, SystemMessage } from "@langchain/core/messages";
import { ChatOpenAI } from "@langchain/openai";
import { generateObject, generateText, NoOutputGeneratedError, Output, tool } from "ai";
import OpenAI from "openai";
import { zodResponseFormat, zodTextFormat } from "openai/helpers/zod";
import { createCache, memoryStore, postgresStore } from "spanledger-instrumentation/cache";
import { z } from "zod";

const { PROVIDER_URL: url, HTTP2_URL, CACHE_URL } = process.env;
const settings = { baseURL: `${url}/v1`, apiKey: "test" };
const openai = new OpenAI(settings);
const anthropic = new Anthropic({ baseURL: url, apiKey: "test", authToken: null });
const gemini = new GoogleGenAI({ apiKey: "test", vertexai: false, httpOptions: { baseUrl: url } });
const credentials = { accessKeyId: "test", secretAccessKey: "test" };
const bedrock = new BedrockRuntimeClient({
  endpoint: HTTP2_URL,
  region: "us-east-1",
  defaultsMode: "standard",
  credentials,
});
const vercel = createOpenAI(settings);
const langchain = new ChatOpenAI({ model: "gpt-4o", apiKey: "test", configuration: settings });

const schema = z.object({ due: z.string() });
const dated = z.object({ due: z.string().transform((text) => new Date(text)) });
const messages = [{ role: "user", content: "When?" }];
const pick = (names) => (reply) => names.split(" ").map((name) => reply[name]);
const TEXT_RESULT = "text content toolCalls toolResults files sources reasoning usage totalUsage finishReason response";

function outputOf(result) {
  try {
    return result.output;
  } catch (error) {
    return [NoOutputGeneratedError.isInstance(error), error instanceof Error, error.message];
  }
}
const readText = (result) => [
  // A file converts its data on first use and keeps it, so it is read before it is printed.
  result.files.map((file) => [file.mediaType, file.base64, file.uint8Array]),
  JSON.stringify(pick(TEXT_RESULT)(result)),
  result.response.timestamp.toISOString(),
  result.response.messages,
  result.steps.map((step) => step.text),
  outputOf(result),
];

/** No provider's mock makes a file, so this model does. */
const painter = {
  specificationVersion: "v3",
  provider: "test",
  modelId: "painter",
  supportedUrls: {},
  doGenerate: async () => ({
    content: [{ type: "file", mediaType: "image/png", data: Uint8Array.of(137, 80, 0, 255) }],
    finishReason: { unified: "stop" },
    usage: { inputTokens: { total: 1 }, outputTokens: { total: 1 } },
    warnings: [],
  }),
};

const CASES = {
  "OpenAI chat": [{ model: "gpt-4o", messages }, (r) => openai.chat.completions.create(r), pick("choices _request_id")],
  "OpenAI chat, parsed": [
    { model: "gpt-4o", messages, response_format: zodResponseFormat(schema, "date") },
    (r) => openai.chat.completions.parse(r),
    (reply) => reply.choices[0].message.parsed.due,
  ],
  "OpenAI Responses": [{ model: "gpt-5", input: "When?" }, (r) => openai.responses.create(r), pick("output_text")],
  "OpenAI Responses, parsed": [
    { model: "gpt-5", input: "When?", text: { format: zodTextFormat(schema, "date") } },
    (r) => openai.responses.parse(r),
    (reply) => [reply.output_parsed.due, reply.output_text],
  ],
  Anthropic: [
    { model: "claude", max_tokens: 9, messages },
    (r) => anthropic.messages.create(r),
    pick("content _request_id"),
  ],
  "Anthropic, parsed": [
    { model: "claude", max_tokens: 9, messages, output_config: { format: zodOutputFormat(schema) } },
    (r) => anthropic.messages.parse(r),
    (reply) => [reply.parsed_output.due, reply.content[0].parsed_output.due],
  ],
  Gemini: [
    { model: "gemini-2.5-flash", contents: "When?" },
    (r) => gemini.models.generateContent(r),
    (reply) => [reply instanceof GenerateContentResponse, reply.text, reply.functionCalls[0], reply.data],
  ],
  "Bedrock Converse": [
    { modelId: "claude", messages: [{ role: "user", content: [{ text: "When?" }] }] },
    (r) => bedrock.send(new ConverseCommand(r)),
    (reply) => [reply.output.message.content[1].reasoningContent.redactedContent, reply.$metadata],
  ],
  "Bedrock InvokeModel": [
    { modelId: "claude", body: "{}" },
    (r) => bedrock.send(new InvokeModelCommand(r)),
    ({ body }) => [body.transformToString(), new TextDecoder().decode(body)],
  ],
  "Vercel text": [{ model: vercel("gpt-5"), prompt: "When?" }, generateText, readText],
  "Vercel output": [
    { model: vercel.chat("gpt-4o"), prompt: "When?" },
    (r) => generateText({ ...r, output: Output.object({ schema: dated }) }),
    (result) => [result.output.due.getTime(), readText(result)],
  ],
  "Vercel tool call": [
    { model: vercel.chat("gpt-4o"), prompt: "Look it up." },
    (r) => generateText({ ...r, tools: { find: tool({ inputSchema: schema, execute: () => new Date(0) }) } }),
    (result) => [result.toolCalls[0].input, result.toolResults[0].output.getTime(), readText(result)],
  ],
  "Vercel file": [{ model: painter, prompt: "Paint." }, generateText, readText],
  "Vercel object": [
    { model: vercel.chat("gpt-4o"), prompt: "Which date?" },
    (r) => generateObject({ ...r, schema: dated }),
    async (result) => {
      const response = result.toJsonResponse({ status: 201 });
      return [result.object.due.getTime(), response.status, [...response.headers], await response.text()];
    },
  ],
  LangChain: [
    { model: "gpt-4o", messages: [new SystemMessage("Be brief."), new HumanMessage("When?")] },
    (r) => langchain.invoke(r.messages),
    (reply) => [reply instanceof AIMessage, reply.text, reply.getType(), reply.contentBlocks, reply.toDict()],
  ],
  "LangChain tool call": [
    { model: "gpt-4o", messages: [["human", "Look it up."]] },
    (r) => langchain.bindTools([{ name: "find", schema }]).invoke(r.messages),
    (reply) => [reply.tool_calls[0].args, reply.usage_metadata],
  ],
};

const store = CACHE_URL ? postgresStore({ connectionString: CACHE_URL }) : memoryStore();
const errors = [];
let asking;
const cache = createCache({
  store,
  shareAcrossUsers: true,
  timeoutMs: 60_000,
  onError: (e) => errors.push(`${asking}: ${e.message}`),
});
const rounds = [{}, {}];
for (const round of rounds) {
  for (const [name, [request, send, read]] of Object.entries(CASES)) {
    asking = name;
    const reply = await cache.call(request, send);
    round[name] = inspect([await read(reply), JSON.stringify(reply)], { depth: null, maxStringLength: null });
  }
}
console.log(JSON.stringify({ rounds, errors, stats: cache.stats() }));
await store.close?.();
bedrock.destroy();
