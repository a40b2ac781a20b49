import { inSpan } from "../spans/in-span.ts";
import { checkEmbedder, type Embedder } from "./cache/embedder.ts";
import { contextOf } from "./compression/context.ts";
import { similaritiesBy } from "./compression/meaning.ts";
import { shorten } from "./compression/select.ts";
import { countInputTokens } from "./count.ts";
import { checkRange, failureReporter, type OnError, type Send, SetupError } from "./options.ts";
import { modelOf } from "./request.ts";
import { loadTokenizer } from "./tokenizer.ts";
import { attributesOf, tellCache } from "./worth.ts";

export { type Embedder, localEmbedder } from "./cache/embedder.ts";

export interface CompressorOptions {
  /** The tokens that the context is shortened to. Give this or `ratio`. */
  readonly targetTokens?: number;
  /** The share of the context's tokens to keep; 0.5 by default. */
  readonly ratio?: number;
  /** With `ratio`, context of fewer tokens is left alone; 500 by default. */
  readonly minTokens?: number;
  /** Sentences that match are never dropped. */
  readonly keep?: RegExp | ((sentence: string) => boolean);
  /** `localEmbedder()` or the app's own function. Without one, only the question's very words are looked for. */
  readonly embed?: Embedder;
  /** How long embedding may hold up a call; 5,000 by default. */
  readonly timeoutMs?: number;
  /** Shortens to the target even where that may drop the answer; false by default. */
  readonly mustFit?: boolean;
  readonly onError?: OnError;
}

export interface Compressed {
  readonly text: string;
  readonly tokensBefore: number;
  /** Over the target where instructions, code, marked passages and what may hold the answer need more. */
  readonly tokensAfter: number;
}

export interface Compressor {
  /** Sends the request with its context shortened, and puts the saving on the books. */
  call<Request extends object, Reply>(
    request: Request,
    send: Send<Request, Reply>,
    options?: { readonly question?: string },
  ): Promise<Reply>;
  /** Shortens one text. Nothing is recorded, as no call is made. */
  compress(text: string, options: { readonly question: string; readonly model?: string }): Promise<Compressed>;
}

/** The work is synchronous, and this much holds up the event loop for a few seconds. */
const CONTEXT_LENGTH_MAX = 4_000_000;

export function createCompressor(options: CompressorOptions = {}): Compressor {
  const { targetTokens, ratio = 0.5, minTokens = 500, keep = () => false, embed, mustFit = false } = options;
  if (targetTokens !== undefined && options.ratio !== undefined) {
    throw new TypeError("Give targetTokens or ratio, not both.");
  }
  if (targetTokens !== undefined) checkRange("targetTokens", targetTokens, 1);
  checkRange("ratio", ratio, 0.01, 1);
  checkRange("minTokens", minTokens, 0);
  const timeoutMs = checkRange("timeoutMs", options.timeoutMs ?? 5_000, 1, 3_600_000);
  checkEmbedder(embed);
  const similarities = embed && similaritiesBy(embed, timeoutMs);
  // `search` pays no heed to the position that a global expression remembers.
  const isKept = keep instanceof RegExp ? (sentence: string) => sentence.search(keep) >= 0 : keep;
  const report = failureReporter("compressor", options.onError);

  const shortenAll = async (texts: readonly string[], question: string, model: string | undefined) => {
    if (texts.reduce((sum, text) => sum + text.length, 0) > CONTEXT_LENGTH_MAX) {
      throw new SetupError(`The context is over the limit of ${CONTEXT_LENGTH_MAX} characters.`);
    }
    const tokenizer = await loadTokenizer(model);
    const sizeOf = (parts: readonly string[]) => parts.reduce((sum, text) => sum + tokenizer.count(text), 0);
    const tokensBefore = sizeOf(texts);
    const target = targetTokens ?? (tokensBefore < minTokens ? tokensBefore : Math.floor(tokensBefore * ratio));
    if (tokensBefore <= target) return { texts, tokensBefore, tokensAfter: tokensBefore };
    const shortened =
      (await shorten(texts, { question, targetTokens: target, tokenizer, keep: isKept, similarities, mustFit })) ??
      texts;
    return { texts: shortened, tokensBefore, tokensAfter: sizeOf(shortened) };
  };

  const compressRequest = async <Request extends object>(request: Request, question: string | undefined) => {
    try {
      const context = contextOf(request);
      const { texts, tokensBefore, tokensAfter } = await shortenAll(
        context.texts,
        question ?? context.question,
        modelOf(request),
      );
      if (tokensAfter >= tokensBefore) return undefined;
      const shortened = context.replace(texts);
      // Counted on the whole requests, because tokens merge where the context meets the text around it.
      const removed = (await countInputTokens(request)).tokens - (await countInputTokens(shortened)).tokens;
      return removed > 0 ? { request: shortened, marks: { removed_tokens: removed } } : undefined;
    } catch (error) {
      report(error);
      return undefined;
    }
  };

  return {
    async call(request, send, { question } = {}) {
      const compressed = await compressRequest(request, question);
      if (!compressed) return send(request);
      tellCache(compressed.marks);
      return inSpan("compressed call", attributesOf(compressed.marks), async () => send(compressed.request));
    },
    async compress(text, { question, model }) {
      const { texts, tokensBefore, tokensAfter } = await shortenAll([text], question, model);
      return { text: texts.join(""), tokensBefore, tokensAfter };
    },
  };
}
