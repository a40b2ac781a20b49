import { isLangChainMessage, messageWith } from "./langchain.ts";

/**
 * Finds the text in a request body, whichever client it is for: OpenAI chat and Responses, Anthropic, Gemini,
 * Bedrock Converse, Vercel `ai` or LangChain. They all nest text under the same few keys, so one walk reads them all.
 */

export type Role = "system" | "user" | "assistant" | "tool";
type Path = readonly (string | number)[];

export interface TextPart {
  readonly role: Role;
  readonly text: string;
  readonly path: Path;
}

export interface RequestParts {
  /** In the order in which the model reads them. */
  readonly texts: readonly TextPart[];
  /** Images, audio and files. */
  readonly mediaCount: number;
  /** Tool calls and the like, which the model reads in a form of its own. */
  readonly structured: readonly unknown[];
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const ROOTS: readonly (readonly [Path, Role])[] = [
  [["system"], "system"],
  [["instructions"], "system"],
  [["systemInstruction"], "system"],
  [["config", "systemInstruction"], "system"],
  [["messages"], "user"],
  [["input"], "user"],
  [["contents"], "user"],
  [["prompt"], "user"],
];
const NESTING_KEYS = ["content", "parts", "text", "output", "toolResult"];
const MEDIA_KEYS = ["inlineData", "fileData", "image", "document", "video", "audio"];
const ROLES = new Map<unknown, Role>([
  ["system", "system"],
  ["developer", "system"],
  ["user", "user"],
  ["human", "user"],
  ["assistant", "assistant"],
  ["ai", "assistant"],
  ["model", "assistant"],
  ["tool", "tool"],
  ["function", "tool"],
]);
const DEPTH_MAX = 12;

const valueAt = (value: unknown, path: Path): unknown =>
  path.reduce<unknown>((inner, key) => (isObject(inner) ? inner[key] : undefined), value);

export function partsOf(request: object): RequestParts {
  const texts: TextPart[] = [];
  const structured: unknown[] = [];
  let mediaCount = 0;
  const walk = (value: unknown, path: Path, outerRole: Role): void => {
    if (path.length > DEPTH_MAX) return;
    if (typeof value === "string") {
      texts.push({ role: outerRole, text: value, path });
    } else if (Array.isArray(value) && path.length === 2 && value.length === 2 && ROLES.has(value[0])) {
      // LangChain takes a message as a pair of its role and its text.
      walk(value[1], [...path, 1], ROLES.get(value[0]) ?? outerRole);
    } else if (Array.isArray(value)) {
      for (const [index, item] of value.entries()) walk(item, [...path, index], outerRole);
    } else if (isObject(value)) {
      const type = String(value.type);
      if (/image|audio|file|document|video/.test(type) || MEDIA_KEYS.some((key) => key in value)) {
        mediaCount += 1;
        return;
      }
      const isResult = /tool[-_]result|call_output/.test(type) || "toolResult" in value;
      const isMessage = isLangChainMessage(value);
      const role = isResult ? "tool" : (ROLES.get(value.role ?? (isMessage && value.getType())) ?? outerRole);
      // A LangChain message's `text` only repeats its content.
      const keys = isMessage ? ["content"] : NESTING_KEYS.filter((key) => value[key] != null);
      for (const key of keys) walk(value[key], [...path, key], role);
      if (value.tool_calls) structured.push(value.tool_calls);
      else if (keys.length === 0) structured.push(value);
    }
  };
  for (const [path, role] of ROOTS) walk(valueAt(request, path), path, role);
  return { texts, mediaCount, structured };
}

function replaced(value: unknown, path: Path, text: string): unknown {
  const [key, ...rest] = path;
  if (key === undefined) return text;
  if (Array.isArray(value)) return value.map((item, index) => (index === key ? replaced(item, rest, text) : item));
  if (!isObject(value)) return value;
  const change = { [key]: replaced(value[key], rest, text) };
  return isLangChainMessage(value) ? messageWith(value, change) : { ...value, ...change };
}

/** A copy of the request with one text changed. The app's own object is never written to. */
export const withText = <Request>(request: Request, part: TextPart, text: string): Request =>
  replaced(request, part.path, text) as Request;

/** Bedrock calls it `modelId`, and Vercel `ai` takes an object that has one. */
export function modelOf(request: object): string | undefined {
  return [["model"], ["modelId"], ["model", "modelId"]]
    .map((path) => valueAt(request, path))
    .find((name) => typeof name === "string");
}

export function toolsOf(request: object): unknown[] {
  const tools = [["tools"], ["functions"], ["config", "tools"], ["toolConfig", "tools"]]
    .map((path) => valueAt(request, path))
    .find((value) => value != null);
  return isObject(tools) ? Object.entries(tools) : Array.isArray(tools) ? tools : [];
}

export function outputCapOf(request: object): number | undefined {
  return [
    ["max_completion_tokens"],
    ["max_output_tokens"],
    ["max_tokens"],
    ["maxOutputTokens"],
    ["config", "maxOutputTokens"],
    ["generationConfig", "maxOutputTokens"],
    ["inferenceConfig", "maxTokens"],
  ]
    .map((path) => valueAt(request, path))
    .find((cap) => typeof cap === "number");
}

export interface Question {
  readonly part: TextPart;
  /** What comes before the question in the same text: pasted context, or a template. */
  readonly lead: string;
  readonly text: string;
}

/** The question is the last paragraph that the user wrote. */
export function questionOf(texts: readonly TextPart[]): Question | undefined {
  const part = texts.findLast(({ role, text }) => role === "user" && text.trim() !== "");
  if (!part) return undefined;
  const body = part.text.trimEnd();
  const start = Math.max(
    ...["\n\n", "\n\r\n"].map((gap) => (body.includes(gap) ? body.lastIndexOf(gap) + gap.length : 0)),
  );
  return { part, lead: part.text.slice(0, start), text: part.text.slice(start) };
}
