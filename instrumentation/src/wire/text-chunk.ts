import { markAsUntransferable } from "node:worker_threads";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SHAPE = /^(.*"delta":\{"content":")[^"\\]*("\}[^\]]*\])/;
const PIECE_BYTES_MAX = 4 * 1024;
/** As large as glibc gives without a system call. */
const POOL_BYTES = 120 * 1024;

/** Pieces are worked on, and handed to the app, in shared memory like that of small Buffers. */
class Pool {
  readonly memory = Buffer.allocUnsafeSlow(POOL_BYTES).buffer;
  readonly bytes = new Uint8Array(this.memory);
  readonly view = new DataView(this.memory);
  used = 0;

  constructor() {
    markAsUntransferable(this.memory);
  }
}

let pool: Pool | undefined;

/** Text to look for, four bytes at a time. */
class Literal {
  readonly length: number;
  readonly #words: number[] = [];
  readonly #rest: number[];

  constructor(text: string) {
    const bytes = Buffer.from(text);
    this.length = bytes.length;
    for (let at = 0; at + 4 <= bytes.length; at += 4) this.#words.push(bytes.readInt32LE(at));
    this.#rest = [...bytes.subarray(4 * this.#words.length)];
  }

  /** The position after it if it stands at `from` and ends by `end`, else -1. */
  after(view: DataView, from: number, end: number): number {
    if (from < 0 || from + this.length > end) return -1;
    const words = this.#words;
    const rest = this.#rest;
    let at = from;
    for (let index = 0; index < words.length; index++, at += 4) if (view.getInt32(at, true) !== words[index]) return -1;
    for (let index = 0; index < rest.length; index++, at++) if (view.getUint8(at) !== rest[index]) return -1;
    return at;
  }
}

const NO_USAGE = new Literal(',"usage":null');
const PADDING = new Literal(',"obfuscation":"');
const EVENT_END = new Literal("}\n\n");

/** The position of the quote that closes a string without escapes, else -1. */
function closingQuote(bytes: Uint8Array, from: number, end: number): number {
  for (let at = from; at < end && bytes[at] !== BACKSLASH; at++) if (bytes[at] === QUOTE) return at;
  return -1;
}

function utf16Length(bytes: Uint8Array, from: number, end: number): number {
  let length = 0;
  for (let at = from; at < end; at++) {
    const byte = bytes[at] as number;
    // In UTF-8, 0x80 to 0xbf continue a character, and 0xf0 up begin one that takes two UTF-16 units.
    if (byte < 0x80 || byte > 0xbf) length += byte >= 0xf0 ? 2 : 1;
  }
  return length;
}

/**
 * Nearly every piece of a Chat Completions stream is a few events that differ from the first only in their text.
 * Comparing bytes with that first event spares decoding, matching and encoding each one.
 */
export class TextChunk {
  /** The length of the last piece's text, in UTF-16 units. */
  characters = 0;
  readonly #beforeText: Literal;
  readonly #afterText: Literal;

  /** Undefined unless `line` is a chunk with plain text. */
  static like(line: string): TextChunk | undefined {
    const [, beforeText, afterText] = SHAPE.exec(line) ?? [];
    return beforeText && afterText ? new TextChunk(beforeText, afterText) : undefined;
  }

  private constructor(beforeText: string, afterText: string) {
    this.#beforeText = new Literal(beforeText);
    this.#afterText = new Literal(afterText);
  }

  /** The bytes for the app, or undefined if `piece` is anything but such events, each whole. */
  read(piece: Uint8Array, hideUsage: boolean): Uint8Array | undefined {
    if (piece.length > PIECE_BYTES_MAX) return undefined;
    if (!pool || pool.used + piece.length > POOL_BYTES) pool = new Pool();
    const { bytes, view, used: start } = pool;
    bytes.set(piece, start);
    let end = start + piece.length;
    this.characters = 0;
    for (let at = start; at < end; ) {
      const textAt = this.#beforeText.after(view, at, end);
      const textEnd = textAt < 0 ? -1 : closingQuote(bytes, textAt, end);
      const usageAt = this.#afterText.after(view, textEnd, end);
      const usageEnd = Math.max(usageAt, NO_USAGE.after(view, usageAt, end));
      const paddingAt = PADDING.after(view, usageEnd, end);
      const paddingEnd = paddingAt < 0 ? -1 : closingQuote(bytes, paddingAt, end);
      at = EVENT_END.after(view, paddingEnd < 0 ? usageEnd : paddingEnd + 1, end);
      if (at < 0) return undefined;
      this.characters += utf16Length(bytes, textAt, textEnd);
      if (!hideUsage || usageEnd === usageAt) continue;
      bytes.copyWithin(usageAt, usageEnd, end);
      at -= NO_USAGE.length;
      end -= NO_USAGE.length;
    }
    if (end - start === piece.length) return piece;
    pool.used = end;
    return new Uint8Array(pool.memory, start, end - start);
  }
}
