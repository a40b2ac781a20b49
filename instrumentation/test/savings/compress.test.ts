import { AIMessage, HumanMessage, SystemMessage } from "@langchain/core/messages";
import fc from "fast-check";
import { countTokens } from "gpt-tokenizer/encoding/o200k_base";
import { describe, expect, test, vi } from "vitest";
import { createCompressor } from "../../src/savings/compress.ts";
import { passagesOf } from "../../src/savings/compression/passages.ts";

const filler = (topic) =>
  Array.from({ length: 30 }, (_, index) => `The ${topic} log has entry ${index} about routine upkeep.`).join(" ");
const ANSWER = "The lighthouse was designed by a naval engineer. It was finished in 1874.";
const question = "When was the lighthouse finished?";
const context = [filler("harbour"), ANSWER, filler("ferry")].join("\n\n");
const sent = (compressor, request) => compressor.call(request, (changed) => changed);

test("keeps what bears on the question, within the target", async () => {
  const result = await createCompressor({ targetTokens: 20 }).compress(context, { question });
  expect(result.text.trim()).toBe(ANSWER);
  expect([result.tokensBefore, result.tokensAfter]).toEqual([countTokens(context), countTokens(result.text)]);
});

test.each([
  ["an instruction", "Answer in French, in one line."],
  ["a prohibition", "Never mention prices."],
  ["fenced code", "```js\nconst a = 1. + b;\n\nrun(a). Then();\n```"],
  ["a fence that is never closed", "```\nfirst. Second.\n\nthird"],
  ["indented code", "    total = 0\n    for row in rows: total += row"],
  ["code with no fence", "function add(a, b) {\n  return a + b;\n}"],
  ["JSON", '{"note": "One. Two. Three.", "items": [1, 2]}'],
  ["a marked passage", "<keep>Terms apply. They may change.\n\nSee the annex.</keep>"],
  ["a sentence that `keep` matches", "Reference ZX-81 applies."],
])("leaves %s whole, even over the target", async (_name, block) => {
  const compressor = createCompressor({ targetTokens: 1, keep: /ZX-\d+/g, mustFit: true });
  const { text } = await compressor.compress(`${context}\n\n${block}`, { question });
  expect(text.trim()).toBe(block.trim());
});

test("shortens only the context of a request, and not the app's own object", async () => {
  const system = { role: "system", content: filler("policy") };
  const earlier = { role: "assistant", content: filler("reply") };
  const request = {
    model: "gpt-4o",
    messages: [system, earlier, { role: "user", content: `${context}\n\n${question}` }],
  };
  const before = structuredClone(request);
  expect(await sent(createCompressor({ targetTokens: 20 }), request)).toEqual({
    model: "gpt-4o",
    messages: [system, earlier, { role: "user", content: `${ANSWER}\n\n${question}` }],
  });
  expect(request).toEqual(before);
});

test.each([
  [
    "tags in a system prompt",
    (text) => ({ system: `Read <context> well. <context>${text}</context> Be brief.`, prompt: question }),
  ],
  ["tags beside the question", (text) => ({ input: `<context>${text}</context> ${question}` })],
  ["Gemini parts", (text) => ({ contents: [{ role: "user", parts: [{ text }, { text: question }] }] })],
  [
    "an Anthropic tool result",
    (text) => ({
      messages: [
        { role: "user", content: question },
        { role: "user", content: [{ type: "tool_result", tool_use_id: "t1", content: text }] },
      ],
    }),
  ],
])("finds the context in %s", async (_name, requestWith) => {
  expect(await sent(createCompressor({ targetTokens: 20 }), requestWith(context))).toEqual(requestWith(ANSWER));
});

test("keeps LangChain's messages as they are, but for the context", async () => {
  const others = [new SystemMessage(filler("policy")), ["system", filler("rule")], new AIMessage(filler("reply"))];
  const request = { messages: [...others, new HumanMessage({ content: `${context}\n\n${question}`, id: "m1" })] };
  const { messages } = await sent(createCompressor({ targetTokens: 20 }), request);
  expect(messages.slice(0, 3)).toEqual(others);
  expect(messages[3].toDict()).toMatchObject({
    type: "human",
    data: { content: `${ANSWER}\n\n${question}`, id: "m1" },
  });
});

test.each([
  ["is in other words", "How old is the beacon?"],
  ["shares one word", "Who painted the lighthouse red?"],
  ["shares only words that are everywhere", "Is upkeep routine?"],
  ["has a second part in other words", "When was the lighthouse finished and how tall is the beacon?"],
  ["is about the whole text", "Summarise how the lighthouse was designed and finished."],
  ["is empty", ""],
])("sends everything when the question %s", async (_name, asked) => {
  const request = { input: `<context>${context}</context>\n\n${asked}` };
  expect(await sent(createCompressor(), request)).toBe(request);
});

test("a template's instructions are not taken for the question", async () => {
  const request = { input: `Answer from the notes only.\n<context>${context}</context>\nQuestion: ${question}` };
  expect((await sent(createCompressor({ targetTokens: 20 }), request)).input).toBe(
    request.input.replace(context, ANSWER),
  );
});

test("the sentence that matches stays, even over the target", async () => {
  const { text } = await createCompressor({ targetTokens: 1 }).compress(context, { question });
  expect(text).toContain("It was finished in 1874.");
});

describe("with an embedder", () => {
  const embed = (text) => (/beacon|lighthouse|1874/.test(text) ? [1, 0, 0] : /log/.test(text) ? [0, 1, 0] : [0, 0, 1]);
  const asking = (asked) => ({ input: `${context}\n\n${asked}` });

  test("finds an answer that shares no word with the question, and embeds each sentence once", async () => {
    const counted = vi.fn(embed);
    const compressor = createCompressor({ embed: counted, targetTokens: 20 });
    for (const asked of ["How old is the beacon?", "Is the beacon new?"]) {
      expect((await sent(compressor, asking(asked))).input).toBe(`${ANSWER}\n\n${asked}`);
    }
    expect(counted).toHaveBeenCalledTimes(62 + 2);
  });

  test.each(["Do you sell tea?", "How old is the beacon? Do you sell tea?"])(
    "sends everything for %j",
    async (asked) => {
      const request = asking(asked);
      expect(await sent(createCompressor({ embed }), request)).toBe(request);
    },
  );

  test.each([
    ["fails", () => Promise.reject(new Error("down")), 30_000],
    ["hangs", () => new Promise(() => {}), 200],
  ])("makes the plain call when it %s, and tries again for the next", async (_name, broken, timeoutMs) => {
    const onError = vi.fn();
    const flaky = vi.fn(embed).mockImplementationOnce(broken);
    const compressor = createCompressor({ embed: flaky, timeoutMs, onError });
    const request = asking(question);
    expect(await sent(compressor, request)).toBe(request);
    expect(onError).toHaveBeenCalledOnce();
    await sent(compressor, request);
    expect(flaky.mock.calls.filter(([text]) => text === question)).toHaveLength(2);
  });
});

test("sends the very same request when the context is short", async () => {
  const request = { messages: [{ role: "user", content: `${filler("harbour")}\n\n${question}` }] };
  expect(await sent(createCompressor(), request)).toBe(request);
});

test.each([
  ["its own failure", () => JSON.parse("{"), context],
  ["context over the limit", undefined, "word ".repeat(900_000)],
])("makes the plain call after %s", async (_name, keep, text) => {
  const errors: unknown[] = [];
  const request = { input: `${text}\n\n${question}` };
  expect(await sent(createCompressor({ keep, onError: (error) => errors.push(error) }), request)).toBe(request);
  expect(errors).toHaveLength(1);
});

test.each([
  [{ ratio: 50 }, "ratio must be a number, from 0.01 to 1; it is 50."],
  [{ ratio: 0.5, targetTokens: 10 }, "Give targetTokens or ratio, not both."],
])("refuses the options %j", (options, message) => {
  expect(() => createCompressor(options)).toThrow(message);
});

const textOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 200, size: "max" }).map((all) => all.join(""));

test("cutting a text into passages loses nothing", () => {
  const texts = textOf(
    "Word",
    " ",
    ". ",
    "\n",
    "\r\n",
    "\n\n",
    "```",
    "<keep>",
    "</keep>",
    "Dr. ",
    "。",
    "{",
    "\t",
    "1",
  );
  const joined = (text) =>
    passagesOf(text, () => false)
      .map((passage) => passage.text)
      .join("");
  fc.assert(
    fc.property(texts, (text) => joined(text) === text),
    { seed: 1 },
  );
});

test("with mustFit, prose never ends over the target", () =>
  fc.assert(
    fc.asyncProperty(
      textOf("Lighthouse ", "sea ", "1874. ", "Rocks.\n", "Tide!\n\n", "灯台。"),
      fc.integer({ min: 3, max: 200 }),
      async (text, targetTokens) => {
        const result = await createCompressor({ targetTokens, mustFit: true }).compress(text, { question });
        return countTokens(result.text) <= targetTokens;
      },
    ),
    { seed: 2 },
  ));
