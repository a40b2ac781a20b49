import { describe, expect, test } from "vitest";
import { flush, recordUsage, withAttribution } from "../src/index.ts";
import { all, anthropic, CONTENT, gemini, MESSAGE, openAi } from "./support/clients.ts";
import { type Answer, startProvider } from "./support/provider.ts";
import { startHere, startLedger } from "./support/receiver.ts";
import {
  chatCompletion,
  embeddings,
  message,
  messageEvents,
  response,
  responseEvents,
  webSearch,
} from "./support/replies.ts";

async function booked(calls: (url: string) => unknown, answer?: Parameters<typeof startProvider>[0]) {
  const ledger = await startLedger();
  const provider = await startProvider(answer);
  const warnings = startHere({ url: ledger.url });
  await calls(provider.url);
  expect(await flush(30_000)).toBe(true);
  expect(warnings).toEqual([]);
  return ledger.events();
}

const BOTH_LIFETIMES = {
  input_tokens: 100,
  output_tokens: 100,
  cache_creation_input_tokens: 30_000,
  cache_creation: { ephemeral_5m_input_tokens: 10_000, ephemeral_1h_input_tokens: 20_000 },
};
const SEARCHED = response({}, [webSearch("1"), webSearch("2"), webSearch("3", "open_page"), webSearch("4")]);
const QUESTION = { model: "gpt-5", input: "Hi" };

describe("the ledger prices", () => {
  test.each<{ name: string; call: (url: string) => unknown; answer?: Answer; costUsd: number }>([
    // 20 × $3 + 5,000 × $0.30 + 300 × $15, a million.
    {
      name: "Anthropic's running totals once",
      call: (url) => anthropic(url).messages.stream(MESSAGE).done(),
      costUsd: 0.00606,
    },
    // 100 × $3 + 10,000 × $3.75 + 20,000 × $6 + 100 × $15.
    {
      name: "both lifetimes of a cache write",
      call: (url) => anthropic(url).messages.create(MESSAGE),
      answer: { json: message(BOTH_LIFETIMES) },
      costUsd: 0.1593,
    },
    {
      name: "both lifetimes in a stream",
      call: (url) => anthropic(url).messages.stream(MESSAGE).done(),
      answer: { pieces: messageEvents(BOTH_LIFETIMES) },
      costUsd: 0.1593,
    },
    // 100 × $0.30 + 950 × $2.50.
    { name: "Gemini's thinking", call: (url) => gemini(url).models.generateContent(CONTENT), costUsd: 0.002405 },
    // 1,000 × $1.25 + 200 × $10, and 3 × $0.01.
    {
      name: "three web searches, and not their retrieval",
      call: async (url) => openAi(url).responses.retrieve((await openAi(url).responses.create(QUESTION)).id),
      answer: { json: SEARCHED },
      costUsd: 0.03325,
    },
    {
      name: "three web searches in a stream",
      call: (url) => all(openAi(url).responses.stream(QUESTION)),
      answer: { pieces: responseEvents(SEARCHED) },
      costUsd: 0.03325,
    },
  ])("$name", async ({ call, answer, costUsd }) => {
    expect(await booked(call, () => answer)).toMatchObject([{ cost_usd: costUsd }]);
  });
});

test("a background response is charged once, to whoever started it, however often it is polled", async () => {
  const pending = { json: response({ background: true, status: "queued", output: [], usage: null }) };
  let requests = 0;
  const events = await booked(
    async (url) => {
      const { responses } = openAi(url);
      const { id } = await withAttribution({ user: "user-1" }, () =>
        responses.create({ ...QUESTION, background: true }),
      );
      for (let poll = 0; poll < 3; poll++) await responses.retrieve(id);
    },
    () => (++requests <= 2 ? pending : { json: response({ background: true }) }),
  );
  expect(events).toMatchObject([{ cost_usd: 0.00325, user_id: "user-1" }]);
});

const jsonLines = (lines: object[]): Answer => ({
  headers: { "content-type": "application/octet-stream" },
  pieces: lines
    .map((line) => JSON.stringify(line))
    .join("\n")
    .match(/.{1,300}/gsu) as string[],
});

test("OpenAI's batch results are charged at the batch rate, once, though read twice", async () => {
  const created = Math.floor(Date.now() / 1000) - 60;
  const usage = { prompt_tokens: 1000, completion_tokens: 1000 };
  const bodies = [chatCompletion({ usage, created }), embeddings()];
  const file = jsonLines([
    ...bodies.map((body, index) => ({
      id: `batch_req_${index}`,
      custom_id: `${index}`,
      response: { status_code: 200, body },
    })),
    { id: "batch_req_2", custom_id: "2", response: { status_code: 400, body: { error: {} } } },
  ]);
  const events = await booked(
    async (url) => {
      const read = async () => (await openAi(url).files.content("file-1")).text();
      expect(await withAttribution({ user: "user-1" }, read)).toBe(file.pieces?.join(""));
      await read();
    },
    () => file,
  );
  // Half of 1,000 × $0.15 + 1,000 × $0.60.
  expect(events).toMatchObject([
    { cost_usd: 0.000375, user_id: "user-1" },
    { model: "text-embedding-3-small", prompt_tokens: 8 },
  ]);
});

test("Anthropic's batch results are charged at the batch rate", async () => {
  const results = [{ type: "succeeded", message: message() }, { type: "expired" }];
  const file = jsonLines(results.map((result, index) => ({ custom_id: `${index}`, result })));
  const events = await booked(
    async (url) => expect(await all(anthropic(url).messages.batches.results("msgbatch_1"))).toHaveLength(2),
    ({ path, headers }) =>
      path.endsWith("/results") ? file : { json: { results_url: `http://${headers.host}${path}/results` } },
  );
  expect(events).toMatchObject([{ cost_usd: 0.00303 }]);
});

test("recordUsage() books any other call", async () => {
  const startTime = new Date(Date.now() - 60_000);
  const events = await booked(() =>
    withAttribution({ user: "user-1" }, () => {
      recordUsage({
        model: "gpt-4o-mini",
        inputTokens: 1000,
        outputTokens: 1000,
        startTime,
        attribution: { project: "p" },
      });
      recordUsage({ provider: "acme", model: "ocr-2", costUsd: "0.012" });
    }),
  );
  expect(events).toMatchObject([
    { cost_usd: 0.00075, user_id: "user-1", project_id: "p", created_at: startTime.toISOString() },
    { cost_usd: 0.012, cost_source: "reported", provider: "acme", prompt_tokens: null },
  ]);
});
