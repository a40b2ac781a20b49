// Stands in for OpenAI, so that the example runs without a key. It answers with the sentence of the prompt that
// shares most words with the question. Its small model gives up on questions that begin with "Why".
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { countInputTokens, countTokens } from "spanledger-instrumentation/tokens";

function answer({ model, messages }) {
  const paragraphs = messages.at(-1).content.split(/\n{2,}/);
  const question = paragraphs.pop();
  if (model === "gpt-4o-mini" && question.startsWith("Why")) return "UNSURE";
  const words = question.toLowerCase().match(/\w{4,}/g) ?? [];
  const overlap = (sentence) => words.filter((word) => sentence.toLowerCase().includes(word)).length;
  return paragraphs.flatMap((paragraph) => paragraph.split(/(?<=\.) /)).sort((a, b) => overlap(b) - overlap(a))[0];
}

export async function startMockProvider() {
  const server = createServer(async (request, response) => {
    const body = await json(request);
    const content = answer(body);
    const usage = {
      prompt_tokens: (await countInputTokens(body)).tokens,
      completion_tokens: (await countTokens(content, body.model)).tokens,
    };
    const choices = [{ index: 0, finish_reason: "stop", message: { role: "assistant", content } }];
    response.setHeader("content-type", "application/json");
    response.end(
      JSON.stringify({
        id: `chatcmpl-${crypto.randomUUID()}`,
        object: "chat.completion",
        model: body.model,
        choices,
        usage,
      }),
    );
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { baseURL: `http://127.0.0.1:${server.address().port}/v1`, apiKey: "none" };
}
