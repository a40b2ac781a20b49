import { isJson, type Json, objects, parseJson } from "../protocols/json.ts";
import { openAiChat } from "../protocols/openai-chat.ts";
import { addOutput, type Protocol, type Reply } from "../protocols/protocol.ts";
import { type Decoder, EVENT_LENGTH_MAX } from "./decoder.ts";
import { LineDecoder } from "./lines.ts";
import { TextChunk } from "./text-chunk.ts";

const NO_USAGE = ',"usage":null';

/** Once the closing chunk has been asked for, every other chunk says `"usage":null`. */
function withoutNullUsage(line: string): string {
  // A quote inside a JSON string is escaped, so this cannot match the model's text.
  const at = line.lastIndexOf(NO_USAGE);
  return at < 0 ? line.replace(/,\s*"usage":\s*null/, "") : line.slice(0, at) + line.slice(at + NO_USAGE.length);
}

function isOnlyUsage(event: Json): boolean {
  // LiteLLM's closing chunk has one empty choice where OpenAI's has none.
  const isEmpty = ({ delta, text, finish_reason }: Json): boolean =>
    !text && !finish_reason && Object.values(delta ?? {}).every((value) => !value);
  return isJson(event.usage) && !event.error && objects(event.choices).every(isEmpty);
}

/** Reads server-sent events into `reply`. With `hideUsage`, the app gets the stream as if we had not asked for usage. */
export function serverEvents(protocol: Protocol, reply: Reply, hideUsage: boolean): Decoder {
  // An event's data may be spread over several lines, though no provider is known to do so.
  let unparsed = "";
  let hidEvent = false;
  let textChunk: TextChunk | undefined;
  let betweenEvents = true;

  function onLine(line: string): string | undefined {
    if (!line.startsWith("data:")) {
      const endsHiddenEvent = hidEvent && line.length <= 1;
      unparsed = "";
      hidEvent = false;
      return endsHiddenEvent ? undefined : line;
    }
    const data = line.slice(line[5] === " " ? 6 : 5);
    // The first event with an id is always parsed, as it names the model.
    const plainText = reply.id === undefined ? undefined : protocol.textEvent?.exec(data)?.[1];
    if (plainText !== undefined) {
      addOutput(reply, plainText.length);
      if (protocol === openAiChat) textChunk ??= TextChunk.like(line);
    } else if (data.startsWith("[DONE]")) reply.complete = true;
    else {
      const event = parseJson(unparsed + data);
      unparsed = event === undefined && unparsed.length < EVENT_LENGTH_MAX ? unparsed + data : "";
      if (!isJson(event)) return line;
      protocol.read(event, reply);
      hidEvent = hideUsage && isOnlyUsage(event);
      if (hidEvent) return undefined;
    }
    return hideUsage ? withoutNullUsage(line) : line;
  }

  const lines = new LineDecoder(onLine, hideUsage);
  return {
    push(bytes) {
      const passed = betweenEvents ? textChunk?.read(bytes, hideUsage) : undefined;
      if (passed && textChunk) addOutput(reply, textChunk.characters);
      betweenEvents = bytes[bytes.length - 1] === 10 && bytes[bytes.length - 2] === 10;
      return passed ?? lines.push(bytes);
    },
    finish: () => lines.finish(),
  };
}
