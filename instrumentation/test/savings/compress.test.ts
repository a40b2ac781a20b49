import fc from "fast-check";
import { countTokens } from "gpt-tokenizer/encoding/o200k_base";
import { expect, test } from "vitest";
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
  const compressor = createCompressor({ targetTokens: 1, keep: /ZX-\d+/g });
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

test("prose never ends over the target", () =>
  fc.assert(
    fc.asyncProperty(
      textOf("Lighthouse ", "sea ", "1874. ", "Rocks.\n", "Tide!\n\n", "灯台。"),
      fc.integer({ min: 3, max: 200 }),
      async (text, targetTokens) => {
        const result = await createCompressor({ targetTokens }).compress(text, { question });
        return countTokens(result.text) <= targetTokens;
      },
    ),
    { seed: 2 },
  ));
