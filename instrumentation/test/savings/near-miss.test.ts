import { expect, test } from "vitest";
import { isNearMiss } from "../../src/savings/cache/near-miss.ts";

test.each([
  ["a number", "Split a bill of 90 among 4", "Split a bill of 90 among 6"],
  ["the order of numbers", "What is 8 / 2?", "What is 2 / 8?"],
  ["a number in words", "Name two rivers", "Name four rivers"],
  ["an operator", "What is 3 * 5?", "What is 3 + 5?"],
  ["a currency", "Is $20 a fair tip?", "Is €20 a fair tip?"],
  ["a negation", "Why is the light on?", "Why isn't the light on?"],
  ["an opposite", "How do I lock the door?", "How do I unlock the door?"],
  ["a limit", "What was Rome like?", "What was Rome like before?"],
  ["the question word", "Where is the meeting?", "When is the meeting?"],
  ["the person", "What is my address?", "What is your address?"],
  ["the tense", "Who is the mayor?", "Who was the mayor?"],
  ["a name that is added", "What is the time in York?", "What is the time in New York?"],
  ["a letter", "What is in plan A?", "What is in plan B?"],
  ["the direction", "Trains from Lyon to Nice", "Trains from Nice to Lyon"],
  ["who does what", "Do cats chase dogs?", "Do dogs chase cats?"],
  ["a Chinese negation", "我可以退款吗", "我不可以退款吗"],
])("refuses a change of %s", (_name, first, second) => {
  expect([isNearMiss(first, second), isNearMiss(second, first)]).toEqual([true, true]);
});

test.each([
  ["How do I reset my password?", "how can i reset my password"],
  ["What is the capital of France?", "Please tell me what France's capital is."],
  ["Name 3 rivers", "Name three rivers"],
  ["Why doesn't it start?", "Why does it not start?"],
  ["Is 1,000 too much?", "Is 1000 too much?"],
  ["What does a car cost?", "What is the price of an automobile?"],
])("leaves %j and %j to the embedding", (first, second) => {
  expect(isNearMiss(first, second)).toBe(false);
});
