import { createOpenAI } from "@ai-sdk/openai";
import { ConverseCommand } from "@aws-sdk/client-bedrock-runtime";
import { HumanMessage } from "@langchain/core/messages";
import { ChatOpenAI } from "@langchain/openai";
import { generateText, wrapLanguageModel } from "ai";
import { expect, test } from "vitest";
import { cleanUp } from "../../../test/support/cleanup.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { shutdown, start } from "../../src/index.ts";
import { createCache } from "../../src/savings/cache.ts";
import { createCascade } from "../../src/savings/cascade.ts";
import { anthropic, bedrock, CHAT, CONTENT, CONVERSE, gemini, MESSAGE, openAi } from "../support/clients.ts";
import { startProvider } from "../support/provider.ts";

const NAMES = ["small", "large"];
const vercel = (url, name) => createOpenAI({ baseURL: `${url}/v1`, apiKey: "test" }).chat(name);
const wrapped = (url, name) =>
  wrapLanguageModel({ model: vercel(url, name), middleware: { specificationVersion: "v3" } });
const langchain = (url, model) => new ChatOpenAI({ model, apiKey: "test", configuration: { baseURL: `${url}/v1` } });
const messages = [new HumanMessage("Hi")];
const invoke = (request) => request.model.invoke(request.messages);

/** Turns every answer down, and gives the models that the provider was asked for beside those that were reported. */
async function run(setUp, version?) {
  const provider = await startProvider(undefined, version);
  const [request, send, tiers = NAMES] = setUp(provider.url);
  const reported: string[] = [];
  const cascade = createCascade({ tiers, validate: () => false, onAttempt: ({ tier }) => reported.push(tier.model) });
  const error = await cascade.call(request, send).then(
    () => undefined,
    (thrown) => thrown.message,
  );
  const called = provider.requests.map(({ body, path }) => body.model ?? /small|large/.exec(path)?.[0]);
  return { called, reported, error };
}

const asking = (model) => ({ model, prompt: "Hi" });

test.each([
  ["OpenAI chat", (url) => [CHAT, (r) => openAi(url).chat.completions.create(r)]],
  ["OpenAI Responses", (url) => [{ model: "large", input: "Hi" }, (r) => openAi(url).responses.create(r)]],
  ["Anthropic", (url) => [MESSAGE, (r) => anthropic(url).messages.create(r)]],
  ["Gemini", (url) => [CONTENT, (r) => gemini(url).models.generateContent(r)]],
  ["Bedrock", (url) => [CONVERSE, (r) => bedrock(url).send(new ConverseCommand(r))], "http2"],
  ["Vercel", (url) => [asking(vercel(url, "large")), generateText, NAMES.map((name) => vercel(url, name))]],
  [
    "Vercel with middleware",
    (url) => [asking("large"), generateText, NAMES.map((name) => ({ model: wrapped(url, name), maxComplexity: 1 }))],
  ],
  [
    "Vercel, where send takes the model from the tier",
    (url) => [asking(vercel(url, "large")), (r, tier) => generateText({ ...r, model: vercel(url, tier.model) })],
  ],
  [
    "Vercel behind a cache",
    (url) => {
      const cache = createCache({ shareAcrossUsers: true });
      const send = (r, tier) => cache.call(r, (missed) => generateText({ ...missed, model: vercel(url, tier.model) }));
      return [asking(vercel(url, "large")), send];
    },
  ],
  ["LangChain", (url) => [{ model: "large", messages }, invoke, NAMES.map((name) => langchain(url, name))]],
])("switches the model of %s", async (_name, setUp, version?) => {
  expect(await run(setUp, version)).toEqual({ called: NAMES, reported: NAMES, error: undefined });
});

test.each([
  ["a Vercel model", (url) => [asking(vercel(url, "large")), generateText]],
  ["a Vercel model, where send ignores the tier", (url) => [asking(wrapped(url, "large")), (r, _) => generateText(r)]],
  ["a LangChain model", (url) => [{ model: langchain(url, "large"), messages }, invoke]],
  ["a list of messages", (url) => [messages, (list) => langchain(url, "large").invoke(list)]],
  ["a Bedrock command", (url) => [new ConverseCommand(CONVERSE), (command) => bedrock(url).send(command)]],
])("with names for tiers, refuses %s before any call", async (_name, setUp) => {
  expect(await run(setUp)).toEqual({ called: [], reported: [], error: expect.stringContaining("cannot switch") });
});

test("a send that is bound to the top model is called once, and the app is told", async () => {
  const warnings: string[] = [];
  start({ url: (await startTestServer()).url, onWarning: (warning) => warnings.push(warning) });
  cleanUp(shutdown);
  const result = await run((url) => [{ messages }, (r) => langchain(url, "large").invoke(r.messages)]);
  expect(result).toEqual({ called: ["large"], reported: ["large"], error: undefined });
  expect(warnings).toContainEqual(expect.stringContaining("asked for small, but send called large"));
});
