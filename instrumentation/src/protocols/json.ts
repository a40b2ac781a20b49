// Bodies come from outside, so every field is read through one of these.
export type Json = Readonly<Record<string, unknown>>;

const NOTHING: Json = Object.freeze({});

export const isJson = (value: unknown): value is Json => typeof value === "object" && value !== null;
export const object = (value: unknown): Json => (isJson(value) ? value : NOTHING);
export const objects = (value: unknown): Json[] => (Array.isArray(value) ? value.filter(isJson) : []);
export const text = (value: unknown): string | undefined =>
  typeof value === "string" && value !== "" ? value : undefined;
export const count = (value: unknown): number | undefined =>
  typeof value === "number" && value >= 0 ? value : undefined;

/** Unknown if the first count is. The others are extras that a provider may leave out. */
export function sum(first: number | undefined, ...extras: (number | undefined)[]): number | undefined {
  return first === undefined ? undefined : extras.reduce<number>((total, extra) => total + (extra ?? 0), first);
}

export function parseJson(source: string): unknown {
  try {
    return JSON.parse(source);
  } catch {
    return undefined;
  }
}

const DEPTH_MAX = 8;

/** The length of the text in messages, blocks or parts of any provider. Images, audio and files do not count. */
export function characters(value: unknown, depth = 0): number {
  if (typeof value === "string") return value.length;
  if (!isJson(value) || depth > DEPTH_MAX) return 0;
  if (Array.isArray(value)) return value.reduce<number>((total, item) => total + characters(item, depth + 1), 0);
  const own = value.text ?? value.content ?? value.parts ?? value.refusal ?? value.arguments ?? value.output;
  return characters(own ?? value.function, depth + 1) + characters(value.tool_calls, depth + 1);
}
