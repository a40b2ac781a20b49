// A help desk that answers from a handbook, with the cache, compression and a cascade all on.
import { readFile } from "node:fs/promises";
import OpenAI from "openai";
import { withAttribution } from "spanledger-instrumentation";
import { createCache, localEmbedder } from "spanledger-instrumentation/cache";
import { createCascade } from "spanledger-instrumentation/cascade";
import { createCompressor } from "spanledger-instrumentation/compress";
import { startMockProvider } from "./mock-provider.js";

const openai = new OpenAI(process.argv.includes("--real") ? {} : await startMockProvider());
const handbook = await readFile(new URL("handbook.md", import.meta.url), "utf8");

const embed = localEmbedder();
await embed("").catch(() =>
  console.warn("The embedding model did not load, so only equal questions match, and nothing is compressed."),
);

// Answers come from the handbook and say nothing about the asker, so users may share them.
const cache = createCache({ embed, shareAcrossUsers: true });
const compressor = createCompressor({ embed, targetTokens: 200 });
const cascade = createCascade({
  tiers: ["gpt-4o-mini", "gpt-4o"],
  validate: (reply) => !reply.choices[0].message.content.includes("UNSURE"),
});

async function ask(question) {
  const request = {
    model: "gpt-4o",
    messages: [
      { role: "system", content: "Answer in one sentence from the handbook. If you cannot, say UNSURE." },
      { role: "user", content: `${handbook}\n\n${question}` },
    ],
  };
  const reply = await cache.call(request, (missed) =>
    compressor.call(missed, (shortened) => cascade.call(shortened, (routed) => openai.chat.completions.create(routed))),
  );
  console.log(`${question}\n  ${reply.model}: ${reply.choices[0].message.content}`);
}

const questions = [
  "How long does standard delivery take?",
  "How long is the warranty on frames?",
  "Why can worn helmets not be taken back?",
  "How long does standard delivery take?",
  "How long is the warranty for frames?",
  "How long does express delivery take?",
];
for (const [index, question] of questions.entries()) {
  await withAttribution({ project: "help-desk", user: `user-${index + 1}`, taskType: "faq" }, () => ask(question));
}
console.log(cache.stats());
