import { isObject } from "../request.ts";

/** Gemini's and Vercel's replies give these through getters, which JSON would lose. */
const COMPUTED_FIELDS = ["text", "object", "usage", "finishReason"];

const isStream = (value: unknown): boolean => isObject(value) && (Symbol.asyncIterator in value || "bodyUsed" in value);

/** The reply as JSON, or undefined if it can be read only once or is not there at all. */
export function serialize(reply: unknown): string | undefined {
  if (!isObject(reply)) return reply === null ? undefined : JSON.stringify(reply);
  if ("textStream" in reply || [reply, ...Object.values(reply)].some(isStream)) return undefined;
  const computed = COMPUTED_FIELDS.filter((field) => field in reply).map((field) => [field, reply[field]]);
  return JSON.stringify({ ...reply, ...Object.fromEntries(computed) });
}

/** A tool call acts on the question's very words, so a merely similar question must not repeat it. */
export const callsTools = (json: string): boolean =>
  /"(?:tool_calls":\[\{|(?:function_call|functionCall|toolUse)":\{|type":"(?:tool_use|function_call|tool-call)")/.test(
    json,
  );
