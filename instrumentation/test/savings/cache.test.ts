import pg from "pg";
import { afterEach, describe, expect, test, vi } from "vitest";
import { cleanUp } from "../../../test/support/cleanup.ts";
import { freshDatabaseUrl } from "../../../test/support/database.ts";
import { withAttribution } from "../../src/attribution/scope.ts";
import { createCache, localEmbedder, memoryStore, postgresStore } from "../../src/savings/cache.ts";

afterEach(() => vi.useRealTimers());

const QUESTION = "How do I reset my password?";
// Each question lies at a chosen cosine from QUESTION. Any other has an axis of its own.
const COSINES = {
  [QUESTION]: 1,
  "How can I reset my password?": 0.96,
  "How should I reset my password?": 0.94,
  "How do I not reset my password?": 0.99,
};
const axes: string[] = [];
function embed(text) {
  if (!axes.includes(text)) axes.push(text);
  const cosine = COSINES[text] ?? 0;
  return Array.from({ length: 256 }, (_, axis) =>
    axis === 0 ? 3 * cosine : axis === axes.indexOf(text) + 1 ? 3 * Math.sqrt(1 - cosine ** 2) : 0,
  );
}

const user = (content) => ({ role: "user", content });
const request = (content = QUESTION, more = {}) => ({ model: "gpt-4o", messages: [user(content)], ...more });

/** Gives a function that asks through one cache. Each reply is the number of the call that made it. */
function asker(options) {
  const cache = createCache({ embed, timeoutMs: 30_000, ...options });
  let calls = 0;
  const ask = (body = request(), who = {}) =>
    withAttribution({ tenant: "acme", user: "user-1", ...who }, () => cache.call(body, () => ++calls));
  return Object.assign(ask, { cache });
}

async function openPostgresStore(options = {}) {
  const store = postgresStore({ connectionString: await freshDatabaseUrl(), ...options });
  cleanUp(store.close);
  return store;
}

describe.each([
  ["memory", async (options?) => memoryStore(options)],
  ["Postgres", openPostgresStore],
])("with the %s store", (_name, open) => {
  test("matches equal questions, then similar ones, but no near miss", async () => {
    const ask = asker({ store: await open() });
    const replies: unknown[] = [];
    for (const question of [QUESTION, ...Object.keys(COSINES)]) replies.push(await ask(request(question)));
    expect(replies).toEqual([1, 1, 1, 2, 3]);
    expect(ask.cache.stats()).toEqual({ exactHits: 1, semanticHits: 1, misses: 3, errors: 0 });
  });

  test("finds the similar question among many", async () => {
    const ask = asker({ store: await open() });
    for (let index = 1; index <= 100; index += 1) await ask(request(index === 50 ? QUESTION : `Question ${index}`));
    expect(await ask(request("How can I reset my password?"))).toBe(50);
  });

  test("never crosses tenants, users, models, system prompts, tools, parameters or history", async () => {
    const ask = asker({ store: await open() });
    const image = (url) =>
      user([
        { type: "image_url", image_url: { url } },
        { type: "text", text: QUESTION },
      ]);
    const others = [
      [request()],
      [request(), { tenant: "other" }],
      [request(), { user: "user-2" }],
      [request(QUESTION, { model: "gpt-4o-mini" })],
      [request(QUESTION, { system: "Be brief." })],
      [request(QUESTION, { messages: [{ role: "system", content: "Be brief." }, user(QUESTION)] })],
      [request(QUESTION, { messages: [user("Hello"), { role: "assistant", content: "Hello." }, user(QUESTION)] })],
      [request(QUESTION, { messages: [image("a.png")] })],
      [request(QUESTION, { messages: [image("b.png")] })],
      [request(`Pasted context.\n\n${QUESTION}`)],
      [request(QUESTION, { tools: [{ type: "function", function: { name: "reset" } }] })],
      [request(QUESTION, { temperature: 0 })],
      [request(QUESTION, { parameter_of_the_future: true })],
    ];
    for (const [index, [body, who]] of [...others, ...others].entries()) {
      expect(await ask(body, who)).toBe((index % others.length) + 1);
    }
  });

  test("shares among a tenant's users when told, and erases one user's entries", async () => {
    const ask = asker({ store: await open(), shareAcrossUsers: true });
    const other = request("What are your hours?");
    const before = [
      await ask(),
      await ask(other, { user: "user-2" }),
      await ask(other),
      await ask(other, { tenant: "b" }),
    ];
    await ask.cache.clear({ tenant: "acme", user: "user-2" });
    expect([...before, await ask(), await ask(other), await ask(other, { tenant: "b" })]).toEqual([
      1, 2, 2, 3, 1, 4, 3,
    ]);
  });

  test("forgets an entry after its time", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    const ask = asker({ store: await open(), ttlSeconds: 60 });
    await ask();
    vi.setSystemTime(Date.now() + 59_999);
    expect(await ask()).toBe(1);
    vi.setSystemTime(Date.now() + 1);
    expect([await ask(request("How can I reset my password?")), await ask()]).toEqual([2, 2]);
  });

  test("evicts the least recently used entry", async () => {
    const ask = asker({ store: await open({ maxEntries: 2 }) });
    const replies: unknown[] = [];
    for (const question of ["one", "two", "one", "three", "one", "two"]) replies.push(await ask(request(question)));
    expect(replies).toEqual([1, 2, 1, 3, 1, 4]);
  });
});

test("processes that start together share a Postgres store", async () => {
  const pool = new pg.Pool({ connectionString: await freshDatabaseUrl() });
  cleanUp(() => pool.end());
  const [first, second] = [asker({ store: postgresStore({ pool }) }), asker({ store: postgresStore({ pool }) })];
  await Promise.all([first(request("A question with a NUL: \0")), second(request("Another"))]);
  await second(request("A question with a NUL: \0"));
  expect([first.cache.stats().errors, second.cache.stats()]).toMatchObject([0, { exactHits: 1, errors: 0 }]);
});

test("the memory store keeps within its bytes", async () => {
  const ask = asker({ embed: undefined, store: memoryStore({ maxBytes: 500 }) });
  const [first, second] = [request("a".repeat(200)), request("b".repeat(200))];
  expect([await ask(first), await ask(second), await ask(second), await ask(first)]).toEqual([1, 2, 2, 3]);
});

test("the order of a request's keys does not matter", async () => {
  const ask = asker({});
  expect([await ask({ seed: 1, ...request() }), await ask({ ...request(), seed: 1, stop: undefined })]).toEqual([1, 1]);
});

test("long questions match only when equal, as an embedder reads only their start", async () => {
  const ask = asker({ embed: () => [1], refuseNearMisses: false });
  const long = "word ".repeat(120);
  expect([await ask(request(`${long}cat`)), await ask(request(`${long}dog`))]).toEqual([1, 2]);
});

const hang = () => new Promise(() => {});
const refuse = () => Promise.reject(new Error("down"));
test.each([
  ["an embedder that throws", { embed: refuse }],
  ["an embedder that hangs", { embed: hang, timeoutMs: 20 }],
  ["an embedder that returns no vector", { embed: () => [] }],
  ["a model that cannot be loaded", { embed: localEmbedder({ transformers: { pipeline: refuse } }) }],
  ["a store that is down", { store: { get: refuse, set: refuse } }],
  ["a store that hangs", { store: { get: hang, set: hang }, timeoutMs: 20 }],
])("makes the plain call with %s", async (_name, options) => {
  const onError = vi.fn();
  expect(await asker({ ...options, onError })()).toBe(1);
  expect(onError).toHaveBeenCalled();
});

test("equal questions still match while the embedder is down", async () => {
  const ask = asker({ embed: refuse, onError() {} });
  expect([await ask(), await ask()]).toEqual([1, 1]);
});

test.each([
  ["has no user", {}, request(), "The call has no user"],
  ["holds a class instance", { shareAcrossUsers: true }, request(QUESTION, { schema: new Map() }), "Only plain data"],
])("says why it passes by a call that %s", async (_name, options, body, message) => {
  const onError = vi.fn();
  const cache = createCache({ ...options, onError });
  expect([await cache.call(body, () => 1), await cache.call(body, () => 2)]).toEqual([1, 2]);
  expect(onError.mock.calls[0]?.[0].message).toContain(message);
});

describe("what is kept", () => {
  const newCache = () => createCache({ embed, shareAcrossUsers: true });

  test("not an error, a stream or a reply that the app turns down", async () => {
    const cache = newCache();
    await expect(cache.call(request(), refuse)).rejects.toThrow("down");
    await cache.call(request(), () => new ReadableStream());
    await cache.call(request(), () => ({ stream: new ReadableStream() }));
    await cache.call(request(), () => "unsure", { storeIf: (reply) => reply !== "unsure" });
    expect(await cache.call(request(), () => "fresh")).toBe("fresh");
  });

  test("a copy, with the text that a getter gave", async () => {
    class Reply {
      parts = ["Use the link."];
      get text() {
        return this.parts.join();
      }
    }
    const cache = newCache();
    (await cache.call(request(), () => new Reply())).parts.push("changed by the app");
    const hit = await cache.call(request(), refuse);
    expect([{ ...hit }, hit.text]).toEqual([{ parts: ["Use the link."] }, "Use the link."]);
  });

  const circle: Record<string, unknown> = {};
  circle.self = circle;
  test.each([
    ["a list", [{ text: "a" }, ["item", 0], null]],
    ["what JSON lacks", { none: undefined, big: 2n ** 70n, odd: [Number.NaN, -0, Number.POSITIVE_INFINITY] }],
    ["dates, maps, sets and addresses", [new Date(5), new Map([[{ a: 1 }, new Set([2])]]), new URL("a:b")]],
    ["bytes", [Buffer.from("abc").subarray(1), Uint8Array.of(0, 255), Float32Array.of(0.5), new ArrayBuffer(3)]],
    ["a field named __proto__", JSON.parse('{"__proto__": {"admin": true}}')],
    ["an object that holds itself", circle],
  ])("%s, as it was", async (_name, reply) => {
    const cache = newCache();
    await cache.call(request(), () => reply);
    expect(await cache.call(request(), refuse)).toStrictEqual(reply);
  });

  class Invoice {
    total() {}
  }
  test.each([
    ["the methods of the class Invoice", { parsed: new Invoice() }],
    ["the methods of the class Promise", { later: Promise.resolve() }],
    ["the methods of the class Headers", new Headers()],
    ["a function", { next() {} }],
    ["an error", { content: [{ error: new Error("The tool failed.") }] }],
    ["a stream", { response: new Response("") }],
    ["objects nested over 200 deep", JSON.parse(`${"[".repeat(500)}${"]".repeat(500)}`)],
  ])("not %s, and it says so", async (what, reply) => {
    const onError = vi.fn();
    const cache = createCache({ shareAcrossUsers: true, onError });
    expect(await cache.call(request(), () => reply)).toBe(reply);
    expect(await cache.call(request(), () => "fresh")).toBe("fresh");
    expect(onError.mock.calls[0]?.[0].message).toContain(`a hit could not give back ${what}`);
  });

  test("a tool call, for an equal question only", async () => {
    const cache = newCache();
    const reply = { choices: [{ message: { tool_calls: [{ id: "call_1" }] } }] };
    await cache.call(request(), () => reply);
    expect(await cache.call(request(), refuse)).toEqual(reply);
    expect(await cache.call(request("How can I reset my password?"), () => "fresh")).toBe("fresh");
  });
});
