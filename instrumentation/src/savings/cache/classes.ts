import { isLangChainMessage } from "../langchain.ts";
import { importPeer, SetupError } from "../options.ts";

/** The clients' classes that a hit is given back in. A class is named by its package and its export. */
export type ClassName = readonly [from: string, name: string];

const LANGCHAIN = "@langchain/core/messages";
const LANGCHAIN_CLASSES = /^(?:AI|Human|System|Tool|Chat|Function)Message(?:Chunk)?$/;
const GEMINI = "@google/genai";
const GEMINI_CLASS = "GenerateContentResponse";

/** The app's own copy of a class is the right one, even where its package is bundled or installed twice. */
const prototypes = new Map<string, object>();

/** Goes by shape, because a minifier renames classes. */
function exportOf(value: object): ClassName | undefined {
  const name = isLangChainMessage(value) ? (value.lc_id.at(-1) ?? "") : "";
  if (LANGCHAIN_CLASSES.test(name)) return [LANGCHAIN, name];
  return "functionCalls" in value && "codeExecutionResult" in value ? [GEMINI, GEMINI_CLASS] : undefined;
}

/** The class of an instance, if another process could import it. */
export function classOf(instance: object): ClassName | undefined {
  const name = exportOf(instance);
  if (name) prototypes.set(String(name), Object.getPrototypeOf(instance));
  return name;
}

export async function prototypeOf([from, name]: ClassName): Promise<object> {
  const known = prototypes.get(String([from, name]));
  if (known) return known;
  // The name comes from the store, which must not choose what code is loaded.
  const isListed = from === LANGCHAIN ? LANGCHAIN_CLASSES.test(name) : from === GEMINI && name === GEMINI_CLASS;
  const exported = isListed ? (await importPeer<Record<string, { prototype: object }>>(from))[name] : undefined;
  if (!exported) throw new SetupError("A stored reply is of a class that cannot be loaded here.");
  return exported.prototype;
}

/** The methods of classes that their clients do not export, and what does the same on a hit. */
const METHODS: Readonly<Record<string, unknown>> = {
  /** Of the result of Vercel's `generateObject`. */
  toJsonResponse(this: { object: unknown }, init?: ResponseInit): Response {
    const headers = new Headers(init?.headers);
    if (!headers.has("content-type")) headers.set("content-type", "application/json; charset=utf-8");
    return new Response(JSON.stringify(this.object), { status: init?.status ?? 200, headers });
  },
  /** Of the body that Bedrock's `InvokeModel` gives. */
  transformToString(this: Uint8Array, encoding = "utf-8"): string {
    return Buffer.from(this).toString(encoding === "base64" ? "base64" : "utf8");
  },
};

export function standInMethod(instance: object, name: string): unknown {
  const fits = name === "toJsonResponse" ? "object" in instance : instance instanceof Uint8Array;
  return fits && Object.hasOwn(METHODS, name) ? METHODS[name] : undefined;
}
