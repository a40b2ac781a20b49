import { describe, expect, test } from "vitest";
import { all, anthropic, CHAT, MESSAGE, openAi } from "./support/clients.ts";
import { startProvider } from "./support/provider.ts";
import { startRecording } from "./support/receiver.ts";
import { chatCompletion } from "./support/replies.ts";

const STREAM = { ...CHAT, stream: true as const };
const JSON_FORMAT = { type: "json_schema" as const, json_schema: { name: "answer", schema: { type: "object" } } };

const facts = (response: Response) => ({
  isResponse: response instanceof Response && response.constructor === Response,
  keys: Object.keys(response),
  url: response.url,
  status: response.status,
  type: response.headers.get("content-type"),
  used: response.bodyUsed,
});

const WAYS: Record<string, (url: string) => Promise<unknown>> = {
  await: (url) => openAi(url).chat.completions.create(CHAT),
  "withResponse()": async (url) => {
    const { data, response } = await openAi(url).chat.completions.create(CHAT).withResponse();
    return [data, facts(response)];
  },
  "asResponse(), then json()": async (url) => {
    const response = await openAi(url).chat.completions.create(CHAT).asResponse();
    return [
      facts(response),
      await response.json(),
      facts(response),
      await response.text().catch((error) => error.name),
    ];
  },
  "asResponse(), then its body": async (url) => {
    const response = await openAi(url).chat.completions.create(CHAT).asResponse();
    return new Response(response.body).text();
  },
  "asResponse(), then clone() and arrayBuffer()": async (url) => {
    const response = await openAi(url).chat.completions.create(CHAT).asResponse();
    return [await response.clone().text(), Buffer.from(await response.arrayBuffer()).toString()];
  },
  "asResponse(), never read": async (url) => facts(await openAi(url).chat.completions.create(CHAT).asResponse()),
  "parse()": (url) => openAi(url).chat.completions.parse({ ...CHAT, response_format: JSON_FORMAT }),
  "a stream": (url) => all(openAi(url).chat.completions.create(STREAM)),
  "a stream whose usage the app asks for": (url) =>
    all(openAi(url).chat.completions.create({ ...STREAM, stream_options: { include_usage: true } })),
  "a stream with other stream_options": (url) =>
    all(openAi(url).chat.completions.create({ ...STREAM, stream_options: { include_usage: false } })),
  "a stream's withResponse()": async (url) => {
    const { data, response } = await openAi(url).chat.completions.create(STREAM).withResponse();
    return [facts(response), await all(data)];
  },
  "a stream's asResponse(), then text()": async (url) => {
    const response = await openAi(url).chat.completions.create(STREAM).asResponse();
    return [facts(response), await response.clone().text(), await response.text(), facts(response)];
  },
  "a stream's asResponse(), piped": async (url) => {
    const response = await openAi(url).chat.completions.create(STREAM).asResponse();
    return [(await all(response.body?.pipeThrough(new TextDecoderStream()))).join(""), facts(response)];
  },
  "tee()": async (url) => {
    const [left, right] = (await openAi(url).chat.completions.create(STREAM)).tee();
    return [await all(left), await all(right)];
  },
  "toReadableStream()": async (url) =>
    new Response((await openAi(url).chat.completions.create(STREAM)).toReadableStream()).text(),
  "chat.completions.stream()": (url) => openAi(url).chat.completions.stream(CHAT).finalChatCompletion(),
  "responses.parse()": (url) => openAi(url).responses.parse({ model: "gpt-5", input: "Hi" }),
  "responses.stream()": (url) => openAi(url).responses.stream({ model: "gpt-5", input: "Hi" }).finalResponse(),
  "Anthropic's withResponse()": async (url) => {
    const { data, response } = await anthropic(url).messages.create(MESSAGE).withResponse();
    return [data, facts(response)];
  },
  "Anthropic's asResponse()": async (url) => (await anthropic(url).messages.create(MESSAGE).asResponse()).json(),
  "messages.stream()": async (url) => {
    const texts: string[] = [];
    const stream = anthropic(url).messages.stream(MESSAGE);
    return [await stream.on("text", (text) => texts.push(text)).finalMessage(), texts];
  },
  "Anthropic's tee()": async (url) => {
    const [left, right] = (await anthropic(url).messages.create({ ...MESSAGE, stream: true })).tee();
    return Promise.all([all(left), new Response(right.toReadableStream()).text()]);
  },
};

describe("the app gets the same result as without instrumentation, and one span has the usage", () => {
  test.each(Object.entries(WAYS))("%s", async (_name, call) => {
    const { url, requests } = await startProvider(({ body }) =>
      body.response_format ? { json: chatCompletion({}, '{"a":1}') } : undefined,
    );
    const without = await call(url);
    const { attributes, warnings } = await startRecording();
    expect(await call(url)).toStrictEqual(without);
    expect(await attributes()).toMatchObject([{ "gen_ai.usage.output_tokens": expect.toBeOneOf([200, 300]) }]);
    expect(requests).toHaveLength(2);
    expect(warnings).toEqual([]);
  });
});
