import { StringDecoder } from "node:string_decoder";
import { type Decoder, EVENT_LENGTH_MAX, NO_BYTES } from "./decoder.ts";

/**
 * Splits a body into lines, as both server-sent events and JSON Lines have them. With `rewrites`, the app gets what
 * `onLine` returns in place of each line; without, it gets the very bytes that came.
 */
export class LineDecoder implements Decoder {
  readonly #utf8 = new StringDecoder();
  readonly #onLine: (line: string) => string | undefined;
  readonly #rewrites: boolean;
  #partial = "";

  /** `onLine` returns undefined to have a line left out. */
  constructor(onLine: (line: string) => string | undefined, rewrites: boolean) {
    this.#onLine = onLine;
    this.#rewrites = rewrites;
  }

  push(bytes: Uint8Array): Uint8Array {
    const text = this.#utf8.write(bytes);
    const held = this.#partial;
    let output = "";
    let changed = held !== "";
    let start = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start)) {
      const line = start === 0 ? held + text.slice(0, end) : text.slice(start, end);
      const kept = this.#onLine(line);
      changed ||= kept !== line;
      if (this.#rewrites && kept !== undefined) output += `${kept}\n`;
      start = end + 1;
    }
    this.#partial = start === 0 ? held + text : text.slice(start);
    if (this.#partial.length > EVENT_LENGTH_MAX) {
      output += this.#partial;
      this.#partial = "";
    }
    // Holding back half a line delays nothing: no client can use an event before it is whole.
    const untouched = !changed && bytes[bytes.length - 1] === 10 && bytes[0] !== undefined && bytes[0] < 0x80;
    return !this.#rewrites || untouched ? bytes : Buffer.from(output);
  }

  finish(): Uint8Array {
    const line = this.#partial + this.#utf8.end();
    this.#partial = "";
    const kept = line === "" ? undefined : this.#onLine(line);
    return this.#rewrites && kept ? Buffer.from(kept) : NO_BYTES;
  }
}
