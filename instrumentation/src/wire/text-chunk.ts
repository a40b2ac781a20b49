const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const NO_USAGE = Buffer.from(',"usage":null');
const PADDING = Buffer.from(',"obfuscation":"');
const EVENT_END = Buffer.from("}\n\n");
const SHAPE = /^(.*"delta":\{"content":")[^"\\]*("\}[^\]]*\])/;

/** The position after `part` if `bytes` has it at `at`, else -1. */
function after(bytes: Uint8Array, at: number, part: Uint8Array): number {
  if (at < 0 || at + part.length > bytes.length) return -1;
  for (let index = 0; index < part.length; index++) if (bytes[at + index] !== part[index]) return -1;
  return at + part.length;
}

/**
 * Nearly every piece of a Chat Completions stream is one event that differs from the first only in its text.
 * Comparing bytes with that first event spares decoding, matching and encoding each one.
 */
export class TextChunk {
  /** The length of the last chunk's text, in UTF-16 units. */
  characters = 0;
  readonly #beforeText: Buffer;
  readonly #afterText: Buffer;

  /** Undefined unless `line` is a chunk with plain text. */
  static like(line: string): TextChunk | undefined {
    const [, beforeText, afterText] = SHAPE.exec(line) ?? [];
    return beforeText && afterText ? new TextChunk(beforeText, afterText) : undefined;
  }

  private constructor(beforeText: string, afterText: string) {
    this.#beforeText = Buffer.from(beforeText);
    this.#afterText = Buffer.from(afterText);
  }

  /** The bytes for the app, or undefined if `bytes` is anything but one such event. */
  read(bytes: Uint8Array, hideUsage: boolean): Uint8Array | undefined {
    const textAt = this.#beforeText.length;
    if (bytes.length < textAt || this.#beforeText.compare(bytes, 0, textAt) !== 0) return undefined;
    let at = textAt;
    this.characters = 0;
    for (let byte = bytes[at]; byte !== QUOTE; byte = bytes[++at]) {
      if (byte === undefined || byte === BACKSLASH) return undefined;
      // In UTF-8, 0x80 to 0xbf continue a character, and 0xf0 up begin one that takes two UTF-16 units.
      if (byte < 0x80 || byte > 0xbf) this.characters += byte >= 0xf0 ? 2 : 1;
    }
    const usageAt = after(bytes, at, this.#afterText);
    const usageEnd = Math.max(usageAt, after(bytes, usageAt, NO_USAGE));
    const paddingAt = after(bytes, usageEnd, PADDING);
    const endAt = paddingAt < 0 ? usageEnd : bytes.indexOf(QUOTE, paddingAt) + 1;
    if (after(bytes, endAt, EVENT_END) !== bytes.length) return undefined;
    if (!hideUsage || usageEnd === usageAt) return bytes;

    const copy = Buffer.allocUnsafe(bytes.length - NO_USAGE.length);
    copy.set(this.#beforeText);
    for (let to = textAt; to < copy.length; to++) copy[to] = bytes[to < usageAt ? to : to + NO_USAGE.length] as number;
    return copy;
  }
}
