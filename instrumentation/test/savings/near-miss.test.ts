import fc from "fast-check";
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
  ["a condition", "What is your return policy for shoes?", "What is your return policy for shoes on sale?"],
  ["who acts", "What happens if I cancel the order?", "What happens if you cancel the order?"],
  ["a sentence", "Can I get a refund for this jacket?", "Can I get a refund for this jacket? I have worn it."],
  ["a sentence of small words", "Should I sign it?", "Should I sign it? I did."],
  ["the voice", "What if I refused?", "What if I am refused?"],
  ["the clause of a helping verb", "What can happen if I cancel?", "What happens if I can cancel?"],
  ["a question for a statement", "Do I have cover?", "I have cover."],
  ["a verb that could be a helping one", "What is a notary?", "What does a notary do?"],
  ["one of several", "How do I delete my saved card?", "How do I delete my saved cards?"],
  ["a courtesy that is the subject", "How do I say please?", "How do I say thanks?"],
  ["an article in a quotation", 'Is "a hour" right?', 'Is "an hour" right?'],
  ["a unit", "Is 10 Mb enough?", "Is 10 MB enough?"],
  ["a protocol", "What is the port for http?", "What is the port for https?"],
  ["a factorial", "What is 5!", "What is 5"],
  ["a Spanish verb's person", "¿Cuándo cancela el pedido?", "¿Cuándo cancelas el pedido?"],
  ["words that are not known to be the same", "How do I stop my plan?", "How do I suspend my plan?"],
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
  ["What does a car cost?", "What is the price of a car?"],
  ["What is your return policy for shoes?", "Hi, what's the return policy on shoes? Thanks!"],
  ["Can I pay by card?", "Is it possible to pay with a card, please?"],
  ["If I cancel, do I get a refund?", "Do I get a refund if I cancel?"],
])("leaves %j and %j to the embedding", (first, second) => {
  expect(isNearMiss(first, second)).toBe(false);
});

test("a word that is added anywhere makes a near miss", () => {
  const questions = ["Can I return the shoes that I bought", "What happens if you cancel my order", "How do I pay"];
  const added = "not never only still also you they my their if on for again now sale worn was will both 2 $".split(
    " ",
  );
  fc.assert(
    fc.property(fc.constantFrom(...questions), fc.constantFrom(...added), fc.nat(8), (question, word, at) => {
      const longer = question.split(" ").toSpliced(at, 0, word).join(" ");
      return isNearMiss(question, longer) && isNearMiss(longer, question);
    }),
    { seed: 1, numRuns: 500 },
  );
});
