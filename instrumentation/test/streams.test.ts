import { ConverseStreamCommand } from "@aws-sdk/client-bedrock-runtime";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { eventually } from "../../test/support/eventually.ts";
import { openAiChat } from "../src/protocols/openai-chat.ts";
import { newReply } from "../src/protocols/protocol.ts";
import { sweepOpenCalls } from "../src/spans/open-calls.ts";
import { serverEvents } from "../src/wire/server-events.ts";
import { all, anthropic, bedrock, CHAT, CONVERSE, MESSAGE, openAi } from "./support/clients.ts";
import { EVENT_STREAM, startProvider } from "./support/provider.ts";
import { startRecording } from "./support/receiver.ts";
import { chatEvents, converseFrames, data, frame, messageEvents } from "./support/replies.ts";

const STREAM = { ...CHAT, stream: true as const };
const INPUT = "gen_ai.usage.input_tokens";
const OUTPUT = "gen_ai.usage.output_tokens";

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

describe("the closing usage chunk", () => {
  test.each([
    {
      name: "names the field",
      status: 400,
      error: { message: "Unknown parameter: 'stream_options'.", param: "stream_options" },
    },
    { name: "does not say why", status: 422, error: { message: "Extra inputs are not permitted" } },
    { name: "breaks on it", status: 500, error: { message: "unexpected keyword argument 'stream_options'" } },
  ])("is given up for good when the endpoint $name", async ({ status, error }) => {
    const provider = await startProvider(({ body }) => (body.stream_options ? { status, json: { error } } : undefined));
    const { attributes } = await startRecording();
    const client = openAi(provider.url);
    expect(await all(client.chat.completions.create(STREAM))).toHaveLength(5);
    expect(await all(client.chat.completions.create(STREAM))).toHaveLength(5);
    expect(provider.requests.map(({ body }) => "stream_options" in body)).toEqual([true, false, false]);
    expect((await attributes()).map((span) => [span[INPUT], span["error.type"]])).toEqual([
      [undefined, undefined],
      [undefined, undefined],
    ]);
  });

  test("is not blamed for an error about something else", async () => {
    const error = { message: "Too long.", param: "messages", code: "context_length_exceeded" };
    const provider = await startProvider(() => ({ status: 400, json: { error } }));
    const { attributes } = await startRecording();
    await expect(openAi(provider.url).chat.completions.create(STREAM)).rejects.toMatchObject({ status: 400, error });
    expect(provider.requests).toHaveLength(1);
    expect(await attributes()).toMatchObject([{ "error.type": "context_length_exceeded" }]);
  });

  test("is hidden wherever the network cuts the stream, whatever the text", () => {
    const text = fc.oneof(fc.string({ unit: "grapheme" }), fc.constantFrom(',"usage":null', "\n\ndata: [DONE]", "\\"));
    // A size below 0 stands for that many whole events, which is how most pieces come.
    const sizes = fc.array(fc.oneof(fc.integer({ min: -4, max: -1 }), fc.integer({ min: 1, max: 400 })), {
      minLength: 1,
    });
    fc.assert(
      fc.property(fc.array(text), sizes, fc.boolean(), (pieces, cuts, hide) => {
        const reply = newReply();
        const decoder = serverEvents(openAiChat, reply, hide);
        const wire = Buffer.from(chatEvents(true, pieces).join(""));
        const passed = [];
        for (let at = 0, turn = 0; at < wire.length; turn++) {
          const size = cuts[turn % cuts.length];
          let end = at + Math.max(size, 0);
          for (let event = size; event < 0; event++) end = Math.max(end + 1, wire.indexOf("\n\n", end) + 2);
          passed.push(decoder.push(wire.subarray(at, end)));
          at = end;
        }
        expect(Buffer.concat([...passed, decoder.finish()]).toString()).toBe(chatEvents(!hide, pieces).join(""));
        expect(reply).toMatchObject({ inputTokens: 1200, outputCharacters: pieces.join("").length, complete: true });
      }),
      { seed: 3, numRuns: 400 },
    );
  });
});

describe("a stream that is cut short ends its span, with the usage known so far", () => {
  const streams = [
    {
      client: "OpenAI",
      pieces: chatEvents(true).slice(0, 2),
      open: (url: string, signal: AbortSignal) => openAi(url).chat.completions.create(STREAM, { signal }),
      usage: [undefined, undefined],
    },
    {
      client: "Anthropic",
      pieces: messageEvents().slice(0, 3),
      open: (url: string, signal: AbortSignal) =>
        anthropic(url).messages.create({ ...MESSAGE, stream: true }, { signal }),
      usage: [5020, 1],
    },
  ];
  const endings = [
    { ending: "break", errorType: undefined },
    { ending: "abort", errorType: "AbortError" },
    { ending: "a dropped socket", errorType: "UND_ERR_SOCKET" },
  ];
  test.each(streams.flatMap((stream) => endings.map((ending) => ({ ...stream, ...ending }))))(
    "$client, $ending",
    async ({ pieces, open, usage, ending, errorType }) => {
      const drop = gate();
      const provider = await startProvider(() => ({ pieces: [...pieces, drop.opened], after: "drop" }));
      const { attributes } = await startRecording();
      const controller = new AbortController();
      const read = async () => {
        for await (const _ of await open(provider.url, controller.signal)) {
          if (ending === "break") break;
          if (ending === "abort") controller.abort();
          else drop.open();
        }
      };
      if (ending === "a dropped socket") await expect(read()).rejects.toThrow();
      else await read().catch((error) => expect(error.message).toMatch(/abort/i));
      expect((await attributes()).map((span) => [span[INPUT], span[OUTPUT], span["error.type"]])).toEqual([
        [...usage, errorType],
      ]);
    },
  );

  test("Bedrock, break", async () => {
    const pieces = converseFrames().slice(0, 3);
    const provider = await startProvider(() => ({ pieces, headers: EVENT_STREAM, after: "hang" }), "http2");
    const { attributes } = await startRecording();
    for await (const event of (await bedrock(provider.url).send(new ConverseStreamCommand(CONVERSE))).stream ?? []) {
      if (event.contentBlockDelta) break;
    }
    expect((await attributes()).map((span) => [span[INPUT], span["spanledger.output_characters"]])).toEqual([
      [undefined, 7],
    ]);
  });

  test("Bedrock, an exception in the stream", async () => {
    const pieces = [...converseFrames().slice(0, 2), frame("throttlingException", { message: "Secret" }, "exception")];
    const provider = await startProvider(() => ({ pieces, headers: EVENT_STREAM }), "http2");
    const { attributes } = await startRecording();
    const { stream } = await bedrock(provider.url).send(new ConverseStreamCommand(CONVERSE));
    await expect(all(stream)).rejects.toMatchObject({ name: "ThrottlingException" });
    expect(await attributes()).toMatchObject([{ "error.type": "ThrottlingException" }]);
  });

  test("Anthropic, an error event", async () => {
    const error = { type: "error", error: { type: "overloaded_error", message: "Secret" } };
    const provider = await startProvider(() => ({
      pieces: [...messageEvents().slice(0, 3), `event: error\n${data(error)}`],
    }));
    const { attributes } = await startRecording();
    await expect(anthropic(provider.url).messages.stream(MESSAGE).finalMessage()).rejects.toThrow();
    expect(await attributes()).toMatchObject([{ "error.type": "overloaded_error", [INPUT]: 5020 }]);
  });
});

test("each chunk reaches the app before the provider sends the next", async () => {
  const events = chatEvents(true);
  const gates = events.slice(0, 5).map(gate);
  const provider = await startProvider(() => ({
    pieces: events.flatMap((event, index) => [event, gates[index]?.opened ?? ""]),
  }));
  const { attributes } = await startRecording();
  let seen = 0;
  for await (const _ of await openAi(provider.url).chat.completions.create(STREAM)) gates[seen++]?.open();
  expect(seen).toBe(5);
  expect(await attributes()).toMatchObject([
    { [OUTPUT]: 300, "gen_ai.response.time_to_first_chunk": expect.any(Number) },
  ]);
});

test("a stream that the app puts aside is billed, and can still be read", async () => {
  const provider = await startProvider();
  const { attributes } = await startRecording();
  const stream = await openAi(provider.url).chat.completions.create(STREAM);
  await eventually(async () => {
    sweepOpenCalls();
    expect(await attributes()).toMatchObject([{ [OUTPUT]: 300 }]);
  });
  expect(await all(stream)).toHaveLength(5);
});
