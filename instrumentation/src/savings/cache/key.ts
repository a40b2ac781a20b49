import { createHash } from "node:crypto";
import { fieldsOf, isLangChainMessage } from "../langchain.ts";
import { SetupError } from "../options.ts";
import { isObject, partsOf, questionOf, withText } from "../request.ts";

export interface CacheKey {
  readonly key: string;
  readonly scope: string;
  readonly question: string;
}

const sha256 = (data: string | Uint8Array): string => createHash("sha256").update(data).digest("base64url");

const DEPTH_MAX = 64;
/** Part of every key, so that processes which store replies in different forms can share a store. */
const REPLY_FORMAT = 2;

/** The same text for equal requests, whatever the order of their keys. What cannot be told apart is refused. */
function canonical(value: unknown, depth = 0): string {
  if (depth > DEPTH_MAX) throw new SetupError("The request refers to itself or is nested too deeply to be cached.");
  if (typeof value !== "object" || value === null) {
    return typeof value === "string" ? JSON.stringify(value) : String(value);
  }
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  if (ArrayBuffer.isView(value)) return `<${sha256(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))}>`;
  if (value instanceof URL || value instanceof Date) return JSON.stringify(value);
  const record = value as Record<string, unknown>;
  // Vercel `ai` passes the model as an object.
  if (typeof record.modelId === "string" && "doGenerate" in record) return canonical([record.provider, record.modelId]);
  if (isLangChainMessage(value)) return canonical([value.lc_id, fieldsOf(value)], depth + 1);
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    // An instance may hide its state, and two different schemas or files must never look the same.
    throw new SetupError("Only plain data can be cached: pass schemas and other class instances inside send.");
  }
  const keys = Object.keys(record).filter((key) => record[key] !== undefined);
  return `{${keys.sort().map((key) => `${JSON.stringify(key)}:${canonical(record[key], depth + 1)}`)}}`;
}

/**
 * Splits a request into its question, which may be matched by meaning, and all the rest, which must be equal. The
 * rest is taken whole rather than from a list of fields, so a parameter that is new tomorrow keeps entries apart too.
 */
export function keyOf(request: object, owner: readonly unknown[]): CacheKey {
  const question = questionOf(partsOf(request).texts);
  // Copying would turn an instance into plain data, so one is left as it is, to be refused.
  const isPlain = isObject(request) && Object.getPrototypeOf(request) === Object.prototype;
  const rest = question && isPlain ? withText(request, question.part, question.lead) : request;
  const scope = sha256(canonical([REPLY_FORMAT, owner, rest]));
  const text = question?.text ?? "";
  return { key: sha256(JSON.stringify([scope, text])), scope, question: text };
}
