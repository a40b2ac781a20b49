import { expect, test } from "vitest";
import { budgetSchema } from "../../src/features/budgets/budget.ts";
import { errorMessage } from "../../src/platform/errors.ts";
import { validate } from "../../src/platform/validate.ts";
import { ruleOfFields } from "../../src/pricing/book/rule-fields.ts";
import { problemsIn } from "../../src/web/client/ui/problems.ts";

const FIELDS = Object.entries({
  name: "Name",
  limit_usd: "Limit",
  thresholds: "Alert at",
  discount_percent: "Discount",
  effective_from: "First day",
  effective_until: "Last day",
  "ask.input_tokens": "Input tokens",
}).map(([name, label]) => ({ name, label }));

const placed = (message: string) => Object.fromEntries(problemsIn(message, FIELDS));

/** The server's own words, so that this fails if their form changes. */
function refusalOf(read: () => unknown) {
  try {
    read();
  } catch (error) {
    return errorMessage(error);
  }
  throw new Error("It was not refused.");
}

test("each part of a refusal goes to its field", () => {
  const body = { name: "n".repeat(201), thresholds: [0, 0], period: "hourly" };
  expect(placed(refusalOf(() => validate(budgetSchema, body, "body")))).toEqual({
    name: "Use at most 200 characters.",
    limit_usd: "Fill this in.",
    thresholds: "Must be a whole percentage from 1 to 1000.",
    "": "Period: must be one of daily, weekly, monthly, quarterly, yearly, never.",
  });
  expect(placed("Invalid query: input_tokens: is required.")).toEqual({ "ask.input_tokens": "Fill this in." });
});

test("fields are called by their labels, and what the person typed is left alone", () => {
  const dates = { discount_percent: 5, effective_from: "2026-02-01", effective_until: "2026-01-01" };
  expect(placed(refusalOf(() => ruleOfFields(dates)))).toEqual({
    effective_until: "“Last day” is before “First day”.",
  });
  expect(placed(refusalOf(() => ruleOfFields({ discount_percent: "limit_usd" })))).toEqual({
    discount_percent: '"limit_usd" is not a number.',
  });
});

test("any other message is for the whole form", () => {
  expect(placed("The server cannot be reached.")).toEqual({ "": "The server cannot be reached." });
});
