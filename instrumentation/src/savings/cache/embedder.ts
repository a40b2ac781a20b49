import { importPeer, SetupError } from "../options.ts";

/** Turns a text into a vector. `model`, if present, keeps its entries apart from another embedder's. */
export type Embedder = ((text: string) => PromiseLike<ArrayLike<number>> | ArrayLike<number>) & {
  readonly model?: string;
};

export function checkEmbedder(embed: unknown): void {
  if (embed !== undefined && typeof embed !== "function") {
    throw new TypeError("embed must be a function from a text to a vector, such as localEmbedder().");
  }
}

type Extractor = (text: string, options: { pooling: "mean"; normalize: true }) => Promise<{ data: ArrayLike<number> }>;

/** The part of `@huggingface/transformers` that is used. */
export interface Transformers {
  pipeline(task: "feature-extraction", model: string, options: { dtype: "q8"; cache_dir?: string }): Promise<unknown>;
}

export interface LocalEmbedderOptions {
  /** A name on the Hugging Face hub, or a folder; "Xenova/all-MiniLM-L6-v2" by default. */
  readonly model?: string;
  /** Where the model is kept once it has been downloaded. */
  readonly cacheDir?: string;
  /** The imported package, for an app that configures it or bundles it. */
  readonly transformers?: Transformers;
}

/** After a failed download, calls go ahead without waiting for another try until this much time has passed. */
const RETRY_AFTER_MS = 60_000;

/** Embeds in this process. The model is loaded by the first call: `await embed("")` does that ahead of time. */
export function localEmbedder(options: LocalEmbedderOptions = {}): Embedder {
  const { model = "Xenova/all-MiniLM-L6-v2", cacheDir } = options;
  let extractor: Promise<Extractor> | undefined;
  const load = async (): Promise<Extractor> => {
    try {
      const transformers = options.transformers ?? (await importPeer<Transformers>("@huggingface/transformers"));
      return (await transformers.pipeline("feature-extraction", model, {
        dtype: "q8",
        cache_dir: cacheDir,
      })) as Extractor;
    } catch (error) {
      setTimeout(() => {
        extractor = undefined;
      }, RETRY_AFTER_MS).unref();
      throw error;
    }
  };
  const embed = async (text: string): Promise<ArrayLike<number>> => {
    extractor ??= load();
    return (await (await extractor)(text, { pooling: "mean", normalize: true })).data;
  };
  return Object.assign(embed, { model });
}

/** Scales a vector to length 1, after which cosine similarity is a dot product. */
export function unitVector(vector: ArrayLike<number>): Float32Array {
  const copy = Float32Array.from(vector);
  const length = Math.sqrt(copy.reduce((sum, component) => sum + component * component, 0));
  if (!(length > 0 && Number.isFinite(length)))
    throw new SetupError("embed must return numbers, not all of them zero.");
  return copy.map((component) => component / length);
}
