// An app that knows nothing of Spanledger: it makes one model call for each line that it reads, and says so.
import { createInterface } from "node:readline";
import OpenAI from "openai";

const openai = new OpenAI({ apiKey: "none" });
for await (const content of createInterface(process.stdin)) {
  await openai.chat.completions.create({ model: "gpt-4o", messages: [{ role: "user", content }] });
  console.log("called");
}
