const START_BYTES = 16 * 1024;
const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;

type Scalar = string | number | boolean | null;

/**
 * Writes nested arrays as JSON in UTF-8, with the trailing nulls of each left out. Building the arrays for
 * `JSON.stringify`, and encoding its text, took a fifth of the server's time for a call.
 */
export class JsonWriter {
  #bytes = Buffer.allocUnsafeSlow(START_BYTES);
  #at = 0;
  /** Nulls that are written only if something follows them. */
  #nulls = 0;
  #needsComma = false;

  /** Gives what `write` writes, in memory that the next call reuses. */
  document(write: () => void): Buffer {
    if (this.#bytes.length > START_BYTES) this.#bytes = Buffer.allocUnsafeSlow(START_BYTES);
    this.#at = 0;
    this.#nulls = 0;
    this.#needsComma = false;
    write();
    return this.#bytes.subarray(0, this.#at);
  }

  open(): void {
    this.#separate();
    this.#ascii("[");
    this.#needsComma = false;
  }

  close(): void {
    this.#ascii("]");
    this.#nulls = 0;
    this.#needsComma = true;
  }

  value(value: Scalar): void {
    if (value === null) {
      this.#nulls += 1;
      return;
    }
    this.#separate();
    this.#scalar(value);
  }

  /** An object whose members are strings or numbers. */
  object(members: Readonly<Record<string, string | number | undefined>> | null): void {
    if (members === null) {
      this.#nulls += 1;
      return;
    }
    this.#separate();
    this.#ascii("{");
    const start = this.#at;
    for (const key in members) {
      const value = members[key];
      if (value === undefined) continue;
      if (this.#at > start) this.#byte(COMMA);
      this.#string(key);
      this.#byte(COLON);
      this.#scalar(value);
    }
    this.#ascii("}");
  }

  #separate(): void {
    if (this.#needsComma) this.#byte(COMMA);
    for (; this.#nulls > 0; this.#nulls -= 1) this.#ascii("null,");
    this.#needsComma = true;
  }

  #scalar(value: NonNullable<Scalar>): void {
    if (typeof value === "string") this.#string(value);
    else if (typeof value === "boolean") this.#ascii(value ? "true" : "false");
    else if (Number.isSafeInteger(value) && value >= 0) this.#digits(value);
    else this.#ascii(JSON.stringify(value));
  }

  #digits(whole: number): void {
    let length = 1;
    for (let bound = 10; bound <= whole; bound *= 10) length += 1;
    const bytes = this.#room(length);
    for (let at = this.#at + length - 1, rest = whole; at >= this.#at; at -= 1) {
      const tens = Math.floor(rest / 10);
      bytes[at] = 0x30 + (rest - 10 * tens);
      rest = tens;
    }
    this.#at += length;
  }

  #string(text: string): void {
    const bytes = this.#room(text.length + 2);
    let at = this.#at;
    bytes[at++] = QUOTE;
    for (let index = 0; index < text.length; index += 1) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) {
        const json = JSON.stringify(text);
        this.#at += this.#room(3 * json.length).write(json, this.#at);
        return;
      }
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.#at = at;
  }

  #ascii(text: string): void {
    const bytes = this.#room(text.length);
    for (let index = 0; index < text.length; index += 1) bytes[this.#at++] = text.charCodeAt(index);
  }

  #byte(byte: number): void {
    this.#room(1)[this.#at++] = byte;
  }

  #room(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.#at + length));
      this.#bytes.copy(larger, 0, 0, this.#at);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}
