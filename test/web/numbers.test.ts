import { expect, test } from "vitest";
import { hasDecimalComma, readNumber, showNumber } from "../../src/web/client/numbers.ts";

const TERMS = {
  money: { kind: "money", currency: "USD" },
  euros: { kind: "money", currency: "EUR", signed: true },
  price: { kind: "rate", currency: "USD" },
  percent: { kind: "percent" },
  whole: { kind: "number" },
} as const;

test.each([
  ["money", "$50", "50", "$50.00"],
  ["money", "1,000", "1000", "$1,000.00"],
  ["money", "10k", "10000", "$10,000.00"],
  ["money", "US$ 1.5 million", "1500000", "$1,500,000.00"],
  ["money", "2,5 usd", "2.5", "$2.50"],
  ["money", "1.234,56", "1234.56", "$1,234.56"],
  ["money", "1\u202f000", "1000", "$1,000.00"],
  ["money", "1'000.5", "1000.5", "$1,000.50"],
  ["money", "1,00,000", "100000", "$100,000.00"],
  ["money", "0,125", "0.125", "$0.125"],
  ["money", "５０", "50", "$50.00"],
  ["euros", "−€1.200,50", "-1200.5", "−1,200.50 EUR"],
  ["euros", "(20)", "-20", "−20.00 EUR"],
  ["price", "1.2500", "1.25", "$1.25"],
  ["price", "1e-7", "0.0000001", "$0.0000001"],
  ["percent", "50 %", "50", "50%"],
  ["whole", "1.250", "1250", "1,250"],
  ["whole", "1,250", "1250", "1,250"],
  ["whole", "1,5k", "1500", "1,500"],
])("%s: %s is %s", (name, typed, plain, shown) => {
  expect(readNumber(typed, TERMS[name])).toBe(plain);
  expect(showNumber(plain, TERMS[name])).toBe(shown);
});

test("a price with three decimals is plain, unless another field has a decimal comma", () => {
  expect(["2,5", "1.234,5", "1,000", "2.5", "7"].map(hasDecimalComma)).toEqual([true, true, false, false, false]);
  expect(readNumber("1.250", TERMS.price)).toBe("1.25");
  expect(() => readNumber("1.250", { ...TERMS.price, besideComma: true })).toThrow("Write 1250 or 1.25.");
});

test.each([
  ["money", "1.250", "Write 1250 or 1.25."],
  ["money", "10.000", "Write 10000 or 10."],
  ["money", "1.125", "Write 1125 or 1.1250."],
  ["price", "1,250", "Write 1250 or 1.25."],
  ["whole", "1.250k", "Write 1250k or 1.25k."],
  ["money", "€50", "Write it in USD, without “€”"],
  ["money", "CA$50", "without “CA$”"],
  ["euros", "50 USD", "Write it in EUR"],
  ["money", "-5", "0 or more"],
  ["money", "ten", "such as 50"],
  ["money", "50%", "such as 50"],
  ["money", "1 2", "such as 50"],
  ["money", "1,2,3", "such as 50"],
  ["money", "10x", "such as 50"],
  ["money", ".", "such as 50"],
  ["whole", "2,5", "whole number"],
  ["price", "0.0000000000001", "at most 12 decimals"],
])("%s: %s is refused", (name, typed, says) => {
  expect(() => readNumber(typed, TERMS[name])).toThrow(says);
});
