// Providers' replies, in the shapes that their API references give.
import { crc32 } from "node:zlib";

/** In every prompt and reply of the tests, so that a leak of either is found. */
export const SECRET = "Secret ünïcode 🙂";
const PIECES = ["Secret ", "ünïcode ", "🙂"];

export const CHAT_USAGE = {
  prompt_tokens: 1200,
  completion_tokens: 300,
  total_tokens: 1500,
  prompt_tokens_details: { cached_tokens: 1024, audio_tokens: 0 },
  completion_tokens_details: { reasoning_tokens: 64, audio_tokens: 0 },
};

const chatHead = (object: string) => ({
  id: "chatcmpl-1",
  object,
  created: 1_790_000_000,
  model: "gpt-4o-mini-2024-07-18",
  service_tier: "default",
});

export const chatCompletion = (changes = {}, content = SECRET) => ({
  ...chatHead("chat.completion"),
  choices: [{ index: 0, message: { role: "assistant", content, refusal: null }, finish_reason: "stop" }],
  usage: CHAT_USAGE,
  ...changes,
});

export const data = (event: unknown) => `data: ${JSON.stringify(event)}\n\n`;
const named = (event: { type: string }) => `event: ${event.type}\n${data(event)}`;

export function chatEvents(includeUsage: boolean, pieces = PIECES) {
  const head = chatHead("chat.completion.chunk");
  const chunk = (delta: object, finish_reason: string | null = null) => ({
    ...head,
    choices: [{ index: 0, delta, logprobs: null, finish_reason }],
    ...(includeUsage && { usage: null }),
    obfuscation: "x9Tq",
  });
  const chunks = [
    chunk({ role: "assistant", content: "", refusal: null }),
    ...pieces.map((content) => chunk({ content })),
    chunk({}, "stop"),
    ...(includeUsage ? [{ ...head, choices: [], usage: CHAT_USAGE }] : []),
  ];
  return [...chunks.map(data), "data: [DONE]\n\n"];
}

export const embeddings = (base64 = true) => ({
  object: "list",
  model: "text-embedding-3-small",
  data: [{ object: "embedding", index: 0, embedding: base64 ? "AACAPw==" : [1] }],
  usage: { prompt_tokens: 8, total_tokens: 8 },
});

export const webSearch = (id: string, type = "search") => ({
  type: "web_search_call",
  id,
  status: "completed",
  action: { type, query: SECRET },
});

export const response = (changes = {}, tools: object[] = []) => ({
  id: "resp_1",
  object: "response",
  created_at: 1_790_000_000,
  status: "completed",
  model: "gpt-5-2025-08-07",
  service_tier: "default",
  output: [
    ...tools,
    {
      type: "message",
      id: "msg_1",
      role: "assistant",
      status: "completed",
      content: [{ type: "output_text", text: SECRET, annotations: [] }],
    },
  ],
  usage: {
    input_tokens: 1000,
    input_tokens_details: { cached_tokens: 0 },
    output_tokens: 200,
    output_tokens_details: { reasoning_tokens: 128 },
    total_tokens: 1200,
  },
  ...changes,
});

export function responseEvents(whole = response()) {
  const at = { item_id: "msg_1", output_index: whole.output.length - 1, content_index: 0 };
  const item = { type: "message", id: "msg_1", role: "assistant", status: "in_progress", content: [] };
  const events = [
    { type: "response.created", response: { ...whole, status: "in_progress", output: [], usage: null } },
    ...whole.output.slice(0, -1).flatMap((tool, output_index) => [
      { type: "response.output_item.added", output_index, item: tool },
      { type: "response.output_item.done", output_index, item: tool },
    ]),
    { type: "response.output_item.added", output_index: at.output_index, item },
    { type: "response.content_part.added", ...at, part: { type: "output_text", text: "", annotations: [] } },
    ...PIECES.map((delta) => ({ type: "response.output_text.delta", ...at, delta })),
    { type: "response.output_item.done", output_index: at.output_index, item: whole.output.at(-1) },
    { type: "response.completed", response: whole },
  ];
  return events.map((event, sequence_number) => named({ ...event, sequence_number } as typeof event));
}

export const MESSAGE_USAGE = {
  input_tokens: 20,
  cache_creation_input_tokens: 0,
  cache_read_input_tokens: 5000,
  output_tokens: 300,
  service_tier: "standard",
};

export const message = (usage: object = MESSAGE_USAGE) => ({
  id: "msg_1",
  type: "message",
  role: "assistant",
  model: "claude-sonnet-4-5-20250929",
  content: [{ type: "text", text: SECRET }],
  stop_reason: "end_turn",
  stop_sequence: null,
  usage,
});

/** The counts in each `message_delta` are running totals. */
export function messageObjects(usage: object = MESSAGE_USAGE) {
  const delta = { stop_reason: "end_turn", stop_sequence: null };
  return [
    { type: "message_start", message: { ...message({ ...usage, output_tokens: 1 }), content: [], stop_reason: null } },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    ...PIECES.map((text) => ({ type: "content_block_delta", index: 0, delta: { type: "text_delta", text } })),
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta, usage: { output_tokens: 50 } },
    { type: "message_delta", delta, usage },
    { type: "message_stop" },
  ];
}

export const messageEvents = (usage?: object) => messageObjects(usage).map(named);

export const GEMINI_USAGE = {
  promptTokenCount: 100,
  candidatesTokenCount: 50,
  thoughtsTokenCount: 900,
  totalTokenCount: 1050,
};

export const generated = (usageMetadata: object = GEMINI_USAGE, text = SECRET) => ({
  candidates: [{ content: { role: "model", parts: [{ text }] }, finishReason: "STOP" }],
  usageMetadata,
  modelVersion: "gemini-2.5-flash",
  responseId: "gemini-1",
});

export const generatedEvents = () =>
  PIECES.map((text, index) => {
    const usage = index === 2 ? GEMINI_USAGE : { promptTokenCount: 100, candidatesTokenCount: 10 * index };
    return `data: ${JSON.stringify(generated(usage, text))}\r\n\r\n`;
  });

const CONVERSE_USAGE = { inputTokens: 20, outputTokens: 300, cacheReadInputTokens: 5000, totalTokens: 5320 };

export const converse = () => ({
  output: { message: { role: "assistant", content: [{ text: SECRET }] } },
  stopReason: "end_turn",
  usage: CONVERSE_USAGE,
  metrics: { latencyMs: 5 },
});

const uint32 = (value: number) => Buffer.from(Uint32Array.of(value).buffer).swap32();
const checked = (bytes: Buffer) => Buffer.concat([bytes, uint32(crc32(bytes))]);

/** One frame of Amazon's event stream encoding. */
export function frame(type: string, payload: object, kind = "event") {
  const fields = { [`:${kind}-type`]: type, ":content-type": "application/json", ":message-type": kind };
  const headers = Buffer.concat(
    Object.entries(fields).flatMap(([name, value]) => [
      Buffer.of(name.length),
      Buffer.from(name),
      Buffer.of(7, 0, value.length),
      Buffer.from(value),
    ]),
  );
  const body = Buffer.from(JSON.stringify(payload));
  const prelude = checked(Buffer.concat([uint32(16 + headers.length + body.length), uint32(headers.length)]));
  return checked(Buffer.concat([prelude, headers, body]));
}

export const converseFrames = () => [
  frame("messageStart", { role: "assistant" }),
  ...PIECES.map((text) => frame("contentBlockDelta", { contentBlockIndex: 0, delta: { text } })),
  frame("contentBlockStop", { contentBlockIndex: 0 }),
  frame("messageStop", { stopReason: "end_turn" }),
  frame("metadata", { usage: CONVERSE_USAGE, metrics: { latencyMs: 5 } }),
];

export const invokeFrames = () =>
  messageObjects().map((event) => {
    const metrics = { inputTokenCount: 20, outputTokenCount: 300, cacheReadInputTokenCount: 5000 };
    const whole = event.type === "message_stop" ? { ...event, "amazon-bedrock-invocationMetrics": metrics } : event;
    return frame("chunk", { bytes: Buffer.from(JSON.stringify(whole)).toString("base64") });
  });
