import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeSpans, encodeSpans } from "../../src/ledger/trace/encoding.ts";
import { JsonWriter } from "../../src/ledger/trace/json-writer.ts";

const text = fc.oneof(
  fc.string(),
  fc.string({ unit: "binary" }),
  fc.constantFrom("\n", '"', "\\", "\x7f", "\ud800", "é".repeat(20_000), "a".repeat(40_000)),
);
const number = fc.oneof(
  fc.maxSafeInteger(),
  fc.double(),
  fc.nat(15).chain((power) => fc.constantFrom(10 ** power, 10 ** power - 1)),
);
const { list } = fc.letrec((tie) => ({
  list: fc.array(
    fc.oneof(
      { maxDepth: 3 },
      text,
      number,
      fc.boolean(),
      fc.constant(null),
      fc.dictionary(text, fc.oneof(text, number)),
      tie("list"),
    ),
    { maxLength: 6 },
  ),
}));

function withoutTrailingNulls(value) {
  if (!Array.isArray(value)) return value;
  return value.slice(0, value.findLastIndex((member) => member !== null) + 1).map(withoutTrailingNulls);
}

test("the writer gives the text that JSON.stringify gives, less trailing nulls", () => {
  const json = new JsonWriter();
  const write = (value) => {
    if (!Array.isArray(value)) return typeof value === "object" ? json.object(value) : json.value(value);
    json.open();
    for (const member of value) write(member);
    json.close();
  };
  fc.assert(
    fc.property(list, (value) => {
      expect(json.document(() => write(value)).toString()).toBe(JSON.stringify(withoutTrailingNulls(value)));
    }),
    { seed: 3, numRuns: 300 },
  );
});

test("every position of a stored span is written where it is read", () => {
  const record = [true, false, true, "scope", "streaming", "chat", "openai", "asked", "answered", 1, 2, "id"];
  const rest = [
    3,
    4,
    5,
    6,
    7,
    8,
    "flex",
    { "unit.seconds": 1.5 },
    "Timeout",
    "reservation",
    "0.1",
    "0.2",
    "0.3",
    "0.4",
  ];
  const stored = JSON.stringify([
    ["a1", "b2", { user_id: "u" }, [...record, ...rest], { service: "s" }, 1_798_128_287_841, 900, true],
    ["b2", null, { project_id: "p" }],
    ["c3"],
  ]);
  const spans = decodeSpans(stored);
  expect(spans[0].record).toMatchObject({ answeringModel: "answered", firstTokenMs: 8, reportedOutputCostUsd: "0.4" });
  expect(encodeSpans(spans)).toBe(stored);
});
