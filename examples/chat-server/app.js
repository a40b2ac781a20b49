import express from "express";
import OpenAI from "openai";
import { expressAttribution, withAttribution, withJob } from "spanledger-instrumentation";

// Reads OPENAI_API_KEY, and OPENAI_BASE_URL if it is set.
const openai = new OpenAI();
const model = process.env.MODEL ?? "gpt-4o-mini";

const app = express();
app.use(express.json());
// A real app takes the user from its sign-in, not from a header that anyone can set.
app.use(expressAttribution({ attribution: (request) => ({ user: request.get("x-user") }) }));

app.post("/chats/:id", async (request, response) => {
  const question = request.body?.question;
  if (typeof question !== "string") return response.status(400).send('Send JSON with a "question".\n');

  await withAttribution({ session: request.params.id, feature: "chat" }, async () => {
    const messages = [{ role: "user", content: question }];
    for await (const chunk of await openai.chat.completions.create({ model, messages, stream: true })) {
      response.write(chunk.choices[0]?.delta.content ?? "");
    }

    // This goes on after the reply, and is still charged to the same user and session.
    withJob("title", () => giveTitle(request.params.id, question)).catch(console.error);
    response.end("\n");
  });
});

async function giveTitle(chatId, question) {
  const messages = [{ role: "user", content: `Give this question a title of three words: ${question}` }];
  const { choices } = await openai.chat.completions.create({ model, messages });
  console.log(`Chat ${chatId} is called: ${choices[0].message.content}`);
}

const server = app.listen(process.env.PORT ?? 3000, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${server.address().port}`);
});
