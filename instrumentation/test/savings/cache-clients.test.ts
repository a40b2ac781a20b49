import { expect, test } from "vitest";
import { cleanUp } from "../../../test/support/cleanup.ts";
import { freshDatabaseUrl } from "../../../test/support/database.ts";
import { launch } from "../../../test/support/launch.ts";
import { APPS } from "../support/app.ts";
import { startProvider } from "../support/provider.ts";
import * as replies from "../support/replies.ts";

const ANSWER = '{"due":"2031-05-04"}';
const CASES = 16;

function replyTo({ path, body }) {
  if (path.endsWith("completions") && body.tools) {
    const tool_calls = [{ id: "call_1", type: "function", function: { name: "find", arguments: ANSWER } }];
    const message = { role: "assistant", content: null, tool_calls };
    return replies.chatCompletion({ choices: [{ index: 0, message, finish_reason: "tool_calls" }] });
  }
  if (path.endsWith("completions")) return replies.chatCompletion({}, ANSWER);
  if (path.endsWith("responses")) {
    const content = [{ type: "output_text", text: ANSWER, annotations: [] }];
    return replies.response({ output: [{ ...replies.response().output[0], content }] });
  }
  if (path.endsWith("generateContent")) {
    const parts = [
      { text: ANSWER },
      { functionCall: { name: "find", args: {} } },
      { inlineData: { mimeType: "image/png", data: "iVAA/w==" } },
    ];
    return { ...replies.generated(), candidates: [{ content: { role: "model", parts } }] };
  }
  if (path.endsWith("converse")) {
    const content = [{ text: ANSWER }, { reasoningContent: { redactedContent: "iVAA/w==" } }];
    return { ...replies.converse(), output: { message: { role: "assistant", content } } };
  }
  return { ...replies.message(), content: [{ type: "text", text: ANSWER }] };
}

async function runClients(env = {}) {
  const answer = (request) => ({ json: replyTo(request), headers: { "x-request-id": "r1", "request-id": "r2" } });
  const [http1, http2] = [await startProvider(answer), await startProvider(answer, "http2")];
  const app = launch(["cached-clients.mjs"], { PROVIDER_URL: http1.url, HTTP2_URL: http2.url, ...env }, APPS);
  cleanUp(() => app.stop("SIGKILL"));
  expect(await app.exited, app.output.stderr).toBe(0);
  const result = JSON.parse(app.output.stdout.trim().split("\n").at(-1) ?? "");
  expect(result.errors).toEqual([]);
  return { ...result, calls: http1.requests.length + http2.requests.length };
}

test("with every client, a hit from memory reads as its miss did", { timeout: 60_000 }, async () => {
  const { rounds, stats } = await runClients();
  expect(stats).toMatchObject({ misses: CASES, exactHits: CASES });
  expect(rounds[1]).toEqual(rounds[0]);
});

test("so does a hit from Postgres, in a process that has made no call", { timeout: 60_000 }, async () => {
  const env = { CACHE_URL: await freshDatabaseUrl() };
  const [first, second] = [await runClients(env), await runClients(env)];
  expect([second.calls, second.stats.exactHits]).toEqual([0, 2 * CASES]);
  expect(second.rounds[0]).toEqual(first.rounds[0]);
});
