import { expect, test } from "vitest";
import { withAttribution } from "../../src/attribution/scope.ts";
import { createCascade } from "../../src/savings/cascade.ts";

const tiers = ["small", { model: "medium", maxComplexity: 0.95 }, "large"];
const request = { model: "large", messages: [{ role: "user", content: "Name a colour." }] };

/** Runs one call in which each model's reply is its own name, and gives the result with the attempts. */
async function run(options, { send = ({ model }) => model, body = request, call = {} } = {}) {
  const attempts: string[] = [];
  const onAttempt = ({ tier, outcome }) => attempts.push(`${tier.model} ${outcome}`);
  const cascade = createCascade({ tiers, validate: () => true, onAttempt, ...options });
  return [await cascade.call(body, send, call).catch((error) => error), ...attempts];
}

test.each([
  ["stops at the first answer that passes", () => true, ["small", "small accepted"]],
  ["escalates", async (reply) => reply !== "small", ["medium", "small rejected", "medium accepted"]],
  [
    "takes a validator's error as a no, and returns the top answer regardless",
    JSON.parse,
    ["large", "small rejected", "medium rejected", "large rejected"],
  ],
])("%s", async (_name, validate, want) => {
  expect(await run({ validate: (reply) => validate(reply) })).toEqual(want);
});

test("escalates after a provider's error, and throws only the top tier's", async () => {
  const send = ({ model }) => Promise.reject(new Error(model));
  expect(await run({}, { send })).toEqual([new Error("large"), "small failed", "medium failed", "large failed"]);
});

test.each(["AbortError", "BudgetExceededError"])("does not escalate after %s", async (name) => {
  const error = Object.assign(new Error("no"), { name });
  expect(await run({}, { send: () => Promise.reject(error) })).toEqual([error, "small failed"]);
});

test("routes by task type", async () => {
  const options = { startAt: { review: "medium", legal: "large" } };
  expect(await withAttribution({ taskType: "review" }, () => run(options))).toEqual(["medium", "medium accepted"]);
  expect(await run(options, { call: { taskType: "legal" } })).toEqual(["large", "large accepted"]);
  expect(await run(options, { call: { taskType: "constructor" } })).toEqual(["small", "small accepted"]);
});

test("routes by complexity", async () => {
  const content = `\`\`\`\n${"x = 1\n".repeat(8000)}\`\`\`\n\nDebug this step by step.`;
  expect(await run({}, { body: { ...request, messages: [{ role: "user", content }] } })).toEqual([
    "large",
    "large accepted",
  ]);
  expect(await run({}, { call: { complexity: 0.9 } })).toEqual(["medium", "medium accepted"]);
});

test("makes the plain call if routing fails", async () => {
  expect(await run({ complexity: () => JSON.parse("{"), onError() {} })).toEqual(["large", "large accepted"]);
});

test("names the model as Bedrock does", async () => {
  expect((await run({}, { body: { modelId: "large" }, send: (sent) => sent }))[0]).toEqual({ modelId: "small" });
});

test.each([
  [{ tiers: [] }, "tiers must list at least one model"],
  [{ validate: undefined }, "validate must be a function"],
  [{ startAt: { legal: "huge" } }, 'startAt.legal is "huge", which is not one of the tiers.'],
])("refuses the options %j", (options, message) => {
  expect(() => createCascade({ tiers, validate: () => true, ...options })).toThrow(message);
});
