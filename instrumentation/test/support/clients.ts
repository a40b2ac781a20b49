import Anthropic from "@anthropic-ai/sdk";
import { BedrockRuntimeClient } from "@aws-sdk/client-bedrock-runtime";
import { GoogleGenAI } from "@google/genai";
import OpenAI from "openai";
import { SECRET } from "./replies.ts";

const messages = [{ role: "user" as const, content: SECRET }];

export const CHAT = { model: "gpt-4o-mini", messages };
export const MESSAGE = { model: "claude-sonnet-4-5", max_tokens: 400, messages };
export const CONTENT = { model: "gemini-2.5-flash", contents: SECRET };
export const CONVERSE = {
  modelId: "anthropic.claude-sonnet-4-5-20250929-v1:0",
  messages: [{ role: "user" as const, content: [{ text: SECRET }] }],
};

export const openAi = (url: string, options = {}) =>
  new OpenAI({ baseURL: `${url}/v1`, apiKey: "test", maxRetries: 0, ...options });
export const anthropic = (url: string, options = {}) =>
  new Anthropic({ baseURL: url, apiKey: "test", authToken: null, maxRetries: 0, ...options });
export const gemini = (url: string, options = {}) =>
  new GoogleGenAI({ apiKey: "test", vertexai: false, httpOptions: { baseUrl: url }, ...options });
export const bedrock = (url: string) =>
  new BedrockRuntimeClient({
    endpoint: url,
    region: "us-east-1",
    defaultsMode: "standard",
    credentials: { accessKeyId: "test", secretAccessKey: "test" },
    maxAttempts: 1,
  });

export async function all<Item>(items: AsyncIterable<Item> | PromiseLike<AsyncIterable<Item>> | undefined) {
  const list: Item[] = [];
  for await (const item of (await items) ?? []) list.push(item);
  return list;
}
