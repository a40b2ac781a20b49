import { describe, expect, test } from "vitest";
import { countInputTokens, countTokens } from "../../src/savings/tokens.ts";

// The inputs and counts in this block are those that OpenAI publishes in "How to count tokens with tiktoken"
// (OpenAI Cookbook, MIT licence), where the request counts are checked against its API.
describe("OpenAI's published examples", () => {
  test.each([
    { text: "tiktoken is great!", cl100k: 6, o200k: 6 },
    { text: "antidisestablishmentarianism", cl100k: 6, o200k: 6 },
    { text: "2 + 2 = 4", cl100k: 7, o200k: 7 },
    { text: "お誕生日おめでとう", cl100k: 9, o200k: 8 },
  ])("$text", async ({ text, cl100k, o200k }) => {
    expect(await countTokens(text, "gpt-4")).toEqual({ tokens: cl100k, exact: true, caveats: [] });
    expect(await countTokens(text, "gpt-4o")).toEqual({ tokens: o200k, exact: true, caveats: [] });
  });

  const example = (name, content) => ({ role: "system", name: `example_${name}`, content });
  const jargon = [
    {
      role: "system",
      content: "You are a helpful, pattern-following assistant that translates corporate jargon into plain English.",
    },
    example("user", "New synergies will help drive top-line growth."),
    example("assistant", "Things working well together will increase revenue."),
    example(
      "user",
      "Let's circle back when we have more bandwidth to touch base on opportunities for increased leverage.",
    ),
    example("assistant", "Let's talk later when we're less busy about how to do better."),
    { role: "user", content: "This late pivot means we don't have time to boil the ocean for the client deliverable." },
  ];
  const weather = {
    messages: [
      { role: "system", content: "You are a helpful assistant that can answer to questions about the weather." },
      { role: "user", content: "What's the weather like in San Francisco?" },
    ],
    tools: [
      {
        type: "function",
        function: {
          name: "get_current_weather",
          description: "Get the current weather in a given location",
          parameters: {
            type: "object",
            properties: {
              location: { type: "string", description: "The city and state, e.g. San Francisco, CA" },
              unit: {
                type: "string",
                description: "The unit of temperature to return",
                enum: ["celsius", "fahrenheit"],
              },
            },
            required: ["location"],
          },
        },
      },
    ],
  };

  test.each([
    { model: "gpt-3.5-turbo", messages: 129, withTools: 105 },
    { model: "gpt-4", messages: 129, withTools: 105 },
    { model: "gpt-4o", messages: 124, withTools: 101 },
    { model: "gpt-4o-mini", messages: 124, withTools: 101 },
  ])("messages and tools on $model", async ({ model, messages, withTools }) => {
    expect(await countInputTokens({ model, messages: jargon })).toEqual({ tokens: messages, exact: true, caveats: [] });
    expect(await countInputTokens({ model, ...weather })).toEqual({ tokens: withTools, exact: true, caveats: [] });
  });
});

// Six tokens of text, four of framing for the message and three for the reply.
const text = "tiktoken is great!";
test.each([
  { name: "Anthropic", request: { model: "claude-haiku-4-5", messages: [{ role: "user", content: text }] } },
  { name: "Gemini", request: { model: "gemini-2.5-flash", contents: [{ role: "user", parts: [{ text }] }] } },
  { name: "Bedrock", request: { modelId: "amazon.nova-pro-v1:0", messages: [{ role: "user", content: [{ text }] }] } },
  { name: "Vercel ai", request: { model: { modelId: "mistral-large" }, prompt: text } },
])("says that it only approximates a request for $name", async ({ request }) => {
  expect(await countInputTokens(request)).toEqual({
    tokens: 13,
    exact: false,
    caveats: ["OpenAI's o200k_base vocabulary stands in for this model's own."],
  });
});

test("counts the instructions of a Responses request", async () => {
  expect(await countInputTokens({ model: "gpt-5", instructions: text, input: text })).toMatchObject({
    tokens: 23,
    exact: false,
  });
});

test("adds no framing to an embedding", async () => {
  const request = { model: "text-embedding-3-small", input: [text, text] };
  expect(await countInputTokens(request)).toMatchObject({ tokens: 12, exact: true });
});

test("does not count an image's bytes as text", async () => {
  const image = { type: "image_url", image_url: { url: `data:image/png;base64,${"A".repeat(100_000)}` } };
  const request = { model: "gpt-4o", messages: [{ role: "user", content: [{ type: "text", text }, image] }] };
  expect(await countInputTokens(request)).toMatchObject({ tokens: 1513, exact: false });
});

test("counts a spelled-out special token as text", async () => {
  expect((await countTokens("<|endoftext|>", "gpt-4o")).tokens).toBe(7);
});
