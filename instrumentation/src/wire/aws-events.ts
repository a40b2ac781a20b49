import { object, parseJson } from "../protocols/json.ts";
import type { Protocol, Reply } from "../protocols/protocol.ts";
import { type Decoder, EVENT_LENGTH_MAX, NO_BYTES } from "./decoder.ts";

// A frame is its length, its headers' length, a checksum, the headers, the payload and another checksum.
const PRELUDE_BYTES = 12;
const CHECKSUM_BYTES = 4;

/** A header is its name, a byte for its type, two for the length of its value, and the value. */
function textHeader(headers: Buffer, name: string): string | undefined {
  const at = headers.indexOf(name);
  if (at < 0) return undefined;
  const valueAt = at + name.length + 3;
  return headers.toString("utf8", valueAt, valueAt + headers.readUInt16BE(valueAt - 2));
}

/** Reads Amazon's binary event stream, for clients that reach Bedrock with `fetch`. */
export function awsEvents(protocol: Protocol, reply: Reply): Decoder {
  let pieces: Uint8Array[] = [];
  let heldBytes = 0;
  let neededBytes = PRELUDE_BYTES;

  function readFrames(): void {
    let rest = Buffer.concat(pieces);
    neededBytes = PRELUDE_BYTES;
    while (rest.length >= PRELUDE_BYTES) {
      const length = rest.readUInt32BE(0);
      if (length < PRELUDE_BYTES + CHECKSUM_BYTES || length > EVENT_LENGTH_MAX) throw new RangeError("Not a frame.");
      if (rest.length < length) {
        neededBytes = length;
        break;
      }
      const payloadAt = PRELUDE_BYTES + rest.readUInt32BE(4);
      const headers = rest.subarray(PRELUDE_BYTES, payloadAt);
      const type = textHeader(headers, ":event-type") ?? textHeader(headers, ":exception-type") ?? "";
      protocol.read({ [type]: object(parseJson(rest.toString("utf8", payloadAt, length - CHECKSUM_BYTES))) }, reply);
      rest = rest.subarray(length);
    }
    pieces = [rest];
    heldBytes = rest.length;
  }

  return {
    push(bytes) {
      pieces.push(bytes);
      heldBytes += bytes.length;
      if (heldBytes >= neededBytes) readFrames();
      return bytes;
    },
    finish: () => NO_BYTES,
  };
}
