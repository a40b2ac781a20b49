import { createHash, randomUUID } from "node:crypto";
import OpenAI from "openai";
import { expect, test } from "vitest";
import { cleanUp } from "../../../test/support/cleanup.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { flush, recordUsage, shutdown, start, withAttribution } from "../../src/index.ts";
import { createCache } from "../../src/savings/cache.ts";
import { createCascade } from "../../src/savings/cascade.ts";
import { createCompressor } from "../../src/savings/compress.ts";
import { countInputTokens, estimateCost } from "../../src/savings/tokens.ts";
import { startProvider } from "../support/provider.ts";

/** The share of questions that each mock model answers rightly. Every answer is 50 tokens long. */
const ACCURACY = { "gpt-4o-mini": 0.6, "gpt-4.1-mini": 0.8, "gpt-4o": 0.95 };
const tiers = Object.keys(ACCURACY);

async function setUp() {
  const provider = await startProvider(async ({ body }) => {
    const question = body.messages.at(-1).content.split("\n").at(-1);
    const draw = createHash("sha256").update(`${body.model} ${question}`).digest().readUInt32BE() / 2 ** 32;
    const choices = [{ message: { role: "assistant", content: draw < ACCURACY[body.model] ? "right" : "wrong" } }];
    const usage = { prompt_tokens: (await countInputTokens(body)).tokens, completion_tokens: 50 };
    return { json: { id: randomUUID(), object: "chat.completion", model: body.model, choices, usage } };
  });
  const ledger = await startTestServer();
  start({ url: ledger.url });
  cleanUp(shutdown);
  const openai = new OpenAI({
    apiKey: "none",
    baseURL: `${provider.url}/v1`,
  });

  /** Runs every request through `ask` under one project, and gives that project's exact books. */
  async function booksOf(project, requests, ask) {
    for (const request of requests) await withAttribution({ project, user: "user-1" }, () => ask(request));
    await flush();
    const { rows } = await ledger.app.db.query(
      `select count(*) as calls, sum(cost_total_usd) as cost, coalesce(sum(saved_by_cache_usd), 0) as cache,
         coalesce(sum(saved_by_cascade_usd), 0) as cascade, coalesce(sum(saved_by_compression_usd), 0) as compression
       from llm_usage where project_id = $1`,
      [project],
    );
    return rows[0] as { calls: number; cost: bigint; cache: bigint; cascade: bigint; compression: bigint };
  }
  return { ledger, booksOf, send: (request) => openai.chat.completions.create(request) };
}

const asking = (content) => ({ model: "gpt-4o", messages: [{ role: "user", content }] });
const validate = (reply) => reply.choices[0].message.content === "right";

test("the cascade's saving is the ledger's difference from always using the top model", async () => {
  const { booksOf, send } = await setUp();
  const requests = Array.from({ length: 200 }, (_, index) =>
    asking(`${"Some context. ".repeat(20 + index)}\nQuestion ${index}?`),
  );
  const attempts: Record<string, number> = {};
  const cascade = createCascade({
    tiers,
    validate,
    onAttempt: ({ tier }) => {
      attempts[tier.model] = (attempts[tier.model] ?? 0) + 1;
    },
  });
  const plain = await booksOf("plain", requests, send);
  const routed = await booksOf("routed", requests, (request) => cascade.call(request, send));
  expect(attempts).toEqual({ "gpt-4o-mini": 200, "gpt-4.1-mini": 79, "gpt-4o": 15 });
  expect(routed.calls).toBe(294);
  expect(routed.cascade).toBe(plain.cost - routed.cost);
});

test("a cascade that always ends at the top shows a loss, with the cost of its judge", async () => {
  const { booksOf, send } = await setUp();
  const cascade = createCascade({
    tiers,
    validate: (reply) => send(asking(`Is this good?\n${reply.id}`)).then(() => false),
  });
  const plain = await booksOf("plain", [asking("Why?")], send);
  const routed = await booksOf("routed", [asking("Why?")], (request) => cascade.call(request, send));
  expect([routed.calls, routed.cascade]).toEqual([6, plain.cost - routed.cost]);
  expect(routed.cascade).toBeLessThan(0n);
});

test("all three together save the difference from the plain calls, however they nest", async () => {
  const { booksOf, send } = await setUp();
  const context = Array.from(
    { length: 100 },
    (_, index) => `Shelf ${index} holds the spare parts of line ${index}.`,
  ).join(" ");
  const requests = Array.from({ length: 30 }, (_, index) => asking(`${context}\n\nWhat is on shelf ${index % 20}?`));
  const plain = await booksOf("plain", requests, send);
  for (const order of ["cache compressor cascade", "cascade compressor cache", "compressor cache cascade"]) {
    const techniques = {
      cache: createCache({ timeoutMs: 30_000 }),
      compressor: createCompressor(),
      cascade: createCascade({ tiers, validate }),
    };
    const ask = order.split(" ").reduceRight((inner, name) => (request) => techniques[name].call(request, inner), send);
    const { cost, cache, cascade, compression } = await booksOf(order, requests, ask);
    expect([cache, cascade, compression].map((saved) => saved > 0n)).toEqual([true, true, true]);
    expect(cache + cascade + compression, order).toBe(plain.cost - cost);
  }
});

test("a hit is a zero-cost row of the asker's, and a paid embedder counts against the cache", async () => {
  const { ledger, send } = await setUp();
  const embed = () => {
    recordUsage({ provider: "openai", model: "text-embedding-3-small", callKind: "embedding", inputTokens: 1000 });
    return [1];
  };
  const cache = createCache({ embed, shareAcrossUsers: true, timeoutMs: 30_000 });
  for (const user of ["user-1", "user-2"])
    await withAttribution({ user }, () => cache.call(asking("tiktoken is great!"), send));
  await flush();
  expect((await ledger.get("/api/v1/usage/events?user_id=user-2")).events).toMatchObject([
    { model: "gpt-4o", total_tokens: 0, cost_usd: 0, service_tier: "cache" },
  ]);
  // 13 tokens in and 50 out cost $0.0005325, and the embedding $0.00002.
  expect(await ledger.get("/api/v1/savings")).toMatchObject({
    cache_hits: 1,
    cost_usd: 0.0005525,
    saved_by_cache_usd: 0.0005125,
  });
});

test.each([
  ["openai", 0.0045],
  ["ollama", 0],
])("a hit on plain text is worth what the call to %s cost", async (provider, want) => {
  const { ledger } = await setUp();
  const cache = createCache({ shareAcrossUsers: true, timeoutMs: 30_000 });
  const send = () => {
    recordUsage({ provider, model: "gpt-4o", inputTokens: 1000, outputTokens: 200 });
    return "An answer.";
  };
  for (const _time of [1, 2]) await cache.call(asking("Why?"), send);
  await flush();
  expect(await ledger.get(`/api/v1/savings?provider=${provider}`)).toMatchObject({ cache_hits: 1, saved_usd: want });
});

test("estimateCost counts a request and asks under the current attribution", async () => {
  const { ledger } = await setUp();
  await ledger.request("POST", "/costs/budgets", {
    name: "Small",
    project_id: "shop",
    period: "never",
    limit_usd: 0.001,
  });
  const request = { ...asking("tiktoken is great!"), max_completion_tokens: 100, n: 2 };
  expect(await withAttribution({ project: "shop", taskType: "faq" }, () => estimateCost(request))).toMatchObject({
    input: { tokens: 13, exact: true },
    min_cost_usd: 0.00001625,
    max_cost_usd: 0.0020325,
    warnings: [{ code: "large_share_of_budget" }, { code: "may_exceed_budget" }],
  });
  await expect(estimateCost({ ...request, max_completion_tokens: -1 })).rejects.toThrow(/400.*max_output_tokens/);
});
