import fc from "fast-check";
import { expect, test } from "vitest";
import { eventReader } from "../../src/web/client/api/event-stream.ts";
import { decimalText, exactUsd, percent, usd } from "../../src/web/client/format.ts";

test.each([
  [null, "Unknown"],
  [0, "$0.00"],
  [1234.567, "$1,234.57"],
  [0.5, "$0.50"],
  [0.0165, "$0.017"],
  [0.00027, "$0.00027"],
  [1e-12, "$0.000000000001"],
  [-0.004, "−$0.004"],
])("%s is shown as %s", (amount, text) => {
  expect(usd(amount)).toBe(text);
});

test("a shown amount is within a twentieth of the real one, so never zero unless it is", () =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 999_999 }), fc.integer({ min: -12, max: 3 }), (digits, power) => {
      const amount = Number(`${digits}e${power}`);
      const shown = Number(usd(amount).replace(/[$,]/g, ""));
      expect(Math.abs(shown - amount) / amount).toBeLessThanOrEqual(0.05);
    }),
    { seed: 1 },
  ));

test("exact amounts and form fields keep every digit and add none", () => {
  expect([exactUsd(0.015662625), exactUsd(123456.78)]).toEqual(["$0.015662625", "$123,456.78"]);
  expect([decimalText(1e-7), decimalText(123456.78), decimalText(null)]).toEqual(["0.0000001", "123456.78", ""]);
});

test("a share reads as nothing or all only when it is", () => {
  expect([0, 0.00001, 0.99999, 1, null].map(percent)).toEqual(["0.0%", "<0.1%", ">99.9%", "100.0%", "–"]);
});

test("the live stream's events are read wherever its text is cut", () => {
  const text =
    'retry: 2000\n\nid: 4\n\nevent: cost_update\ndata: {"a":1}\n\n: alive\n\nevent: budget_alert\nid: 5\ndata: {}\n\n';
  for (let cut = 0; cut <= text.length; cut++) {
    expect([text.slice(0, cut), text.slice(cut)].flatMap(eventReader())).toEqual([
      { name: "cost_update", data: '{"a":1}' },
      { name: "budget_alert", data: "{}" },
    ]);
  }
});
