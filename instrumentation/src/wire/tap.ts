import { Readable } from "node:stream";
import { errorType, warnSparingly } from "../log.ts";
import type { Call } from "../spans/call.ts";
import { type Decoder, NO_BYTES } from "./decoder.ts";

type Piece = { done: false; value: Uint8Array } | { done: true; value: undefined };

const END: Piece = { done: true, value: undefined };
const READ_AHEAD_BYTES_MAX = 16 * 1024 * 1024;

interface Source {
  read(): Promise<{ done?: boolean; value?: Uint8Array }>;
  cancel(reason?: unknown): Promise<unknown>;
}

/** `node-fetch`, which older SDKs use, has a Node stream for a body. */
function sourceOf(body: ReadableStream<Uint8Array> | Readable): Source {
  if ("getReader" in body) return body.getReader();
  const iterator = body[Symbol.asyncIterator]();
  return { read: () => iterator.next(), cancel: async () => body.destroy() };
}

/** Stands between a streamed body and the app. It reads a piece when the app asks for one, and hands it straight on. */
export class Tap {
  readonly #source: Source;
  readonly #isWebStream: boolean;
  readonly #call: Call;
  readonly #onEnd: (error?: unknown) => void;
  #decoder: Decoder | undefined;
  /** Pieces asked for ahead of the app, in order. */
  readonly #ahead: Promise<Piece>[] = [];
  #reading: Promise<Piece> | undefined;
  #readingAhead: Promise<void> | undefined;
  #finished = false;

  constructor(
    body: ReadableStream<Uint8Array> | Readable,
    decoder: Decoder,
    call: Call,
    onEnd: (error?: unknown) => void,
  ) {
    this.#source = sourceOf(body);
    this.#isWebStream = "getReader" in body;
    this.#decoder = decoder;
    this.#call = call;
    this.#onEnd = onEnd;
    call.readAhead = () => {
      this.#readingAhead ??= this.#readToEnd();
      return this.#readingAhead;
    };
  }

  #read(): Promise<Piece> {
    this.#reading = this.#source.read().then(this.#onPiece, this.#onError);
    return this.#reading;
  }

  readonly #onPiece = ({ done, value = NO_BYTES }: { done?: boolean; value?: Uint8Array }): Piece | Promise<Piece> => {
    if (this.#finished) return END;
    let bytes = value;
    try {
      bytes = (done ? this.#decoder?.finish() : this.#decoder?.push(value)) ?? value;
    } catch (error) {
      this.#decoder = undefined;
      warnSparingly("stream", `Could not read a stream (${errorType(error)}), so its usage may be unknown.`);
    }
    if (!done) this.#call.sawChunk();
    if (done || this.#call.reply.complete) this.#onEnd();
    this.#finished = done === true;
    if (bytes.length > 0) return { done: false, value: bytes };
    return done ? END : this.#source.read().then(this.#onPiece, this.#onError);
  };

  readonly #onError = (error: unknown): never => {
    this.#finished = true;
    this.#onEnd(error);
    throw error;
  };

  async #readToEnd(): Promise<void> {
    try {
      await this.#reading;
      for (let heldBytes = 0; !this.#finished && !this.#call.ended && heldBytes < READ_AHEAD_BYTES_MAX; ) {
        const piece = this.#read();
        this.#ahead.push(piece);
        heldBytes += (await piece).value?.length ?? 0;
        // The app has come back for more, so it sets the pace again.
        if (this.#ahead.length === 0) break;
      }
    } catch {
      // The app gets this error when it reads on.
    }
    this.#readingAhead = undefined;
  }

  #next(): Promise<Piece> {
    return this.#ahead.shift() ?? this.#read();
  }

  async #cancel(reason: unknown): Promise<void> {
    this.#finished = true;
    this.#onEnd();
    await this.#source.cancel(reason);
  }

  /** The body that the app gets. */
  body(): ReadableStream<Uint8Array> | Readable {
    const iterator: AsyncIterableIterator<Uint8Array> = {
      next: () => this.#next(),
      return: async (reason) => {
        await this.#cancel(reason);
        return END;
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    if (!this.#isWebStream) return Readable.from(iterator, { objectMode: false });

    let pulled = false;
    const stream = new ReadableStream<Uint8Array>(
      {
        pull: async (controller) => {
          pulled = true;
          const { done, value } = await this.#next();
          // A copy, since rewritten bytes share their buffer with others, and a reader may transfer or keep it.
          if (!done) controller.enqueue(value.length < value.buffer.byteLength ? new Uint8Array(value) : value);
          else controller.close();
        },
        cancel: (reason) => this.#cancel(reason),
      },
      { highWaterMark: 0 },
    );
    // The SDKs read with `for await`. Serving that directly saves each chunk a trip through a second stream.
    const iterate = (options?: { preventCancel?: boolean }): AsyncIterable<Uint8Array> => {
      if (pulled || options?.preventCancel) return stream.values(options);
      stream.getReader();
      return iterator;
    };
    return Object.defineProperty(stream, Symbol.asyncIterator, { value: iterate, configurable: true, writable: true });
  }
}
