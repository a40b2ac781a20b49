import http from "node:http";
import http2 from "node:http2";
import { text } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { listen } from "./listen.ts";
import * as replies from "./replies.ts";

export interface Answer {
  status?: number;
  headers?: Record<string, string>;
  json?: unknown;
  /** Written one by one. A promise among them is waited for. */
  pieces?: (string | Uint8Array | Promise<unknown>)[];
  /** What follows the pieces, if not the end of the body. */
  after?: "hang" | "drop";
}

export interface Seen {
  method: string;
  path: string;
  headers: http.IncomingHttpHeaders;
  body: ReturnType<typeof JSON.parse>;
}

export const EVENT_STREAM = { "content-type": "application/vnd.amazon.eventstream" };

function usualAnswer({ path, body }: Seen): Answer {
  const either = (json: unknown, pieces: string[]) => (body.stream ? { pieces } : { json });
  const is = (pattern: RegExp) => pattern.test(path.split("?")[0] as string);
  if (is(/completions$/))
    return either(replies.chatCompletion(), replies.chatEvents(body.stream_options?.include_usage));
  if (is(/responses/)) return either(replies.response(), replies.responseEvents());
  if (is(/embeddings$/)) return { json: replies.embeddings(body.encoding_format === "base64") };
  if (is(/messages$|awPredict$/)) return either(replies.message(), replies.messageEvents());
  if (is(/:generateContent$/)) return { json: replies.generated() };
  if (is(/:streamGenerateContent$/)) return { pieces: replies.generatedEvents() };
  if (is(/converse$/)) return { json: replies.converse(), headers: { "x-amzn-requestid": "aws-1" } };
  if (is(/converse-stream$/)) return { pieces: replies.converseFrames(), headers: EVENT_STREAM };
  if (is(/invoke$/)) return { json: replies.message() };
  if (is(/invoke-with-response-stream$/)) return { pieces: replies.invokeFrames(), headers: EVENT_STREAM };
  return { status: 404, json: { error: { message: "No such route." } } };
}

/** A stand-in for every provider's HTTP API. `answer` overrides the usual reply whenever it returns one. */
export async function startProvider(
  answer: (request: Seen) => Answer | undefined | Promise<Answer | undefined> = () => undefined,
  version: "http1" | "http2" = "http1",
) {
  const requests: Seen[] = [];
  async function serve(request: http.IncomingMessage, response: http.ServerResponse) {
    const source = await text(request);
    const body = source.startsWith("{") ? JSON.parse(source) : {};
    const seen = { method: request.method as string, path: request.url as string, headers: request.headers, body };
    requests.push(seen);
    const { status = 200, headers, json, pieces, after } = (await answer(seen)) ?? usualAnswer(seen);
    response.writeHead(status, { "content-type": pieces ? "text/event-stream" : "application/json", ...headers });
    for (const piece of pieces ?? [JSON.stringify(json)]) {
      if (piece instanceof Promise) await piece;
      else response.write(piece);
      await nextTurn();
    }
    if (after === "drop") response.destroy();
    else if (after === undefined) response.end();
  }
  const server = version === "http1" ? http.createServer(serve) : http2.createServer(serve as never);
  return { url: await listen(server), requests };
}
