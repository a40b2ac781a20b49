import { isObject, modelOf, partsOf, toolsOf } from "./request.ts";
import { bareModel, loadTokenizer, type Tokenizer } from "./tokenizer.ts";

export interface TokenCount {
  readonly tokens: number;
  /** Whether the provider will bill this very number. */
  readonly exact: boolean;
  /** Why the count is only approximate; empty when it is exact. */
  readonly caveats: readonly string[];
}

// How OpenAI frames messages and function tools, from "How to count tokens with tiktoken" in the OpenAI Cookbook.
const FRAMING = { message: 3, name: 1, reply: 3, properties: 3, property: 3, enum: -3, enumItem: 3, tools: 12 };
const MODELS_WITH_PUBLISHED_FRAMING = /^gpt-(4o|4($|-)|3\.?5)/;

/** What an image, a recording or a file costs depends on its size, which is not read. */
const MEDIA_TOKENS = 1_500;

function tokenizerCaveats({ encoding, native }: Tokenizer): string[] {
  if (encoding === null) return ["gpt-tokenizer is not installed, so four bytes count as one token."];
  return native ? [] : [`OpenAI's ${encoding} vocabulary stands in for this model's own.`];
}

const toCount = (tokens: number, caveats: string[]): TokenCount => ({ tokens, exact: caveats.length === 0, caveats });

/** Counts a plain text, without the framing of a chat request. */
export async function countTokens(text: string, model: string): Promise<TokenCount> {
  const tokenizer = await loadTokenizer(model);
  return toCount(tokenizer.count(text), tokenizerCaveats(tokenizer));
}

const withoutFullStop = (text: unknown): string => String(text ?? "").replace(/\.$/, "");

/** The published rule covers function tools with flat parameters. Null for any other tool. */
function countFlatFunction(tool: unknown, { count, encoding }: Tokenizer): number | null {
  if (!isObject(tool) || !isObject(tool.function)) return null;
  const { name, description, parameters } = tool.function;
  const properties = isObject(parameters) && isObject(parameters.properties) ? parameters.properties : {};
  let tokens = (encoding === "cl100k_base" ? 10 : 7) + count(`${name}:${withoutFullStop(description)}`);
  if (Object.keys(properties).length > 0) tokens += FRAMING.properties;
  for (const [key, property] of Object.entries(properties)) {
    if (!isObject(property) || !/^(string|number|integer|boolean)$/.test(String(property.type))) return null;
    tokens += FRAMING.property + count(`${key}:${property.type}:${withoutFullStop(property.description)}`);
    if (!Array.isArray(property.enum)) continue;
    tokens += FRAMING.enum;
    for (const item of property.enum) tokens += FRAMING.enumItem + count(String(item));
  }
  return tokens;
}

function countJson(value: unknown, { count }: Tokenizer): number {
  try {
    return count(JSON.stringify(value) ?? "");
  } catch {
    // A schema object with cycles: the client turns it into JSON by rules that are not known here.
    return 0;
  }
}

/**
 * Counts the input of a request body for OpenAI (chat, Responses, embeddings), Anthropic, Gemini, Bedrock Converse
 * or Vercel `ai`. `model` is needed only where the body does not name it.
 */
export async function countInputTokens(request: object, model = modelOf(request) ?? ""): Promise<TokenCount> {
  const tokenizer = await loadTokenizer(model);
  const caveats = tokenizerCaveats(tokenizer);
  const { texts, mediaCount, structured } = partsOf(request);
  let tokens = texts.reduce((sum, { text }) => sum + tokenizer.count(text), 0);
  if (/embed/i.test(model)) return toCount(tokens, caveats);

  const body = request as Record<string, unknown>;
  const messages: readonly unknown[] = Array.isArray(body.messages) ? body.messages : texts;
  tokens += FRAMING.reply;
  for (const { role, name } of messages.filter(isObject)) {
    tokens += FRAMING.message + tokenizer.count(String(role));
    if (typeof name === "string") tokens += FRAMING.name + tokenizer.count(name);
  }
  if (tokenizer.native && (messages === texts || !MODELS_WITH_PUBLISHED_FRAMING.test(bareModel(model)))) {
    caveats.push("The framing of messages is not published for this model or API; it is a few tokens a message.");
  }

  const asJson = [...structured];
  const tools = toolsOf(request);
  if (tools.length > 0) tokens += FRAMING.tools;
  for (const tool of tools) {
    const flat = countFlatFunction(tool, tokenizer);
    if (flat === null) asJson.push(tool);
    else tokens += flat;
  }
  if (isObject(body.response_format) && body.response_format.json_schema) asJson.push(body.response_format.json_schema);
  for (const value of asJson) tokens += countJson(value, tokenizer);
  if (asJson.length > 0) caveats.push("Tool calls and nested schemas are counted as their JSON.");

  if (mediaCount > 0) caveats.push(`Each image, recording or file is counted as ${MEDIA_TOKENS} tokens.`);
  if (body.previous_response_id || body.conversation) caveats.push("Turns that the provider stores are not counted.");
  return toCount(tokens + mediaCount * MEDIA_TOKENS, caveats);
}
