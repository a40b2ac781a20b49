import { types } from "node:util";
import { SetupError } from "../options.ts";
import { classOf, standInMethod } from "./classes.ts";
import { BYTES, type BytesKind, type Field, type Getter, type Item, type Value } from "./stored-reply.ts";

const DEPTH_MAX = 200;
/** Getters that make new objects each time could otherwise be followed without end. */
const ITEMS_MAX = 200_000;

const refusal = (what: string): SetupError =>
  new SetupError(`The reply was not cached, because a hit could not give back ${what}. Return plain data from send.`);

const isStream = (value: object): boolean =>
  Symbol.asyncIterator in value || "bodyUsed" in value || "textStream" in value;

function isToolCall(key: string | symbol, value: unknown): boolean {
  if (key === "type") return typeof value === "string" && /^tool_use$|[-_]call$/.test(value);
  if (key === "tool_calls" || key === "toolCalls") return Array.isArray(value) && value.length > 0;
  return (key === "function_call" || key === "functionCall" || key === "toolUse") && value != null;
}

/** True of `Object.prototype` of any realm: under Jest, what `fetch` parses comes from another one. */
const isRoot = (prototype: object): boolean =>
  Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "hasOwnProperty");

function bytesKindOf(value: object): BytesKind | undefined {
  return (Object.keys(BYTES) as BytesKind[]).find((kind) => value instanceof BYTES[kind][0]);
}

class Writer {
  readonly items: Item[] = [];
  callsTools = false;
  readonly #places = new Map<object, number>();
  #depth = 0;

  value(value: unknown, describe = (object: object) => this.#item(object)): Value {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return ["undefined"];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value !== "object") throw refusal(`a ${typeof value}`);
    let place = this.#places.get(value);
    if (place === undefined) {
      place = this.#places.size;
      this.#places.set(value, place);
      if (place >= ITEMS_MAX) throw refusal(`over ${ITEMS_MAX} objects`);
      if (this.#depth >= DEPTH_MAX) throw refusal(`objects nested over ${DEPTH_MAX} deep`);
      this.#depth += 1;
      this.items[place] = describe(value);
      this.#depth -= 1;
    }
    return ["item", place];
  }

  #item(value: object): Item {
    if (isStream(value)) throw refusal("a stream, which can be read only once");
    const all = (members: Iterable<unknown>) => Array.from(members, (member) => this.value(member));
    const prototype: object | null = Object.getPrototypeOf(value);
    if (prototype === null) return { kind: "bare", fields: this.#fields(value) };
    if (isRoot(prototype)) return { kind: "object", fields: this.#fields(value) };
    // A subclass of one of these falls through, and is refused for its methods.
    if (isRoot(Object.getPrototypeOf(prototype) ?? prototype)) {
      if (Array.isArray(value)) return { kind: "array", members: all(value) };
      if (types.isMap(value)) return { kind: "map", members: all([...value].flat()) };
      if (types.isSet(value)) return { kind: "set", members: all(value) };
      if (types.isDate(value)) return { kind: "date", text: String(value.getTime()) };
      if (value instanceof URL) return { kind: "url", text: value.href };
    }
    const kind = bytesKindOf(value);
    if (kind) {
      const bytes = ArrayBuffer.isView(value)
        ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
        : Buffer.from(value as ArrayBuffer);
      return { kind, text: bytes.toString("base64"), ...this.#members(value, BYTES[kind][0].prototype) };
    }
    if (value instanceof Error) throw refusal("an error, such as that of a tool that failed");
    const className = classOf(value);
    return { kind: "object", ...(className ? { className } : this.#members(value)), fields: this.#fields(value) };
  }

  #fields(owner: object): Field[] {
    return Reflect.ownKeys(owner).flatMap((key): Field[] => {
      const isHidden = !Object.prototype.propertyIsEnumerable.call(owner, key);
      const name = typeof key === "string" ? key : Symbol.keyFor(key);
      // These are a library's notes to itself: Vercel's on a tool call, and zod's on a schema in the echoed request.
      if (isHidden && (name === undefined || name === "~standard")) return [];
      if (name === undefined) throw refusal(`the field ${String(key)}`);
      const value: unknown = Reflect.get(owner, key);
      this.callsTools ||= isToolCall(key, value);
      const field = [typeof key === "string" ? name : ([name] as const), this.value(value)] as const;
      return [isHidden ? [...field, true] : field];
    });
  }

  /** What the instance's classes add, up to the one that the hit is made from. */
  #members(instance: object, base?: object): Pick<Item, "getters" | "methods"> {
    const members = new Map<string | symbol, PropertyDescriptor | undefined>();
    let prototype: object | null = Object.getPrototypeOf(instance);
    for (; prototype && prototype !== base && !isRoot(prototype); prototype = Object.getPrototypeOf(prototype)) {
      for (const key of Reflect.ownKeys(prototype)) {
        if (key !== "constructor" && !members.has(key))
          members.set(key, Object.getOwnPropertyDescriptor(prototype, key));
      }
    }
    const getters: Getter[] = [];
    const methods: string[] = [];
    for (const [key, member] of members) {
      if (typeof key === "string" && member?.get && !member.set) getters.push(this.#getter(instance, key));
      else if (typeof key === "string" && standInMethod(instance, key)) methods.push(key);
      else throw refusal(`the methods of the class ${instance.constructor?.name}`);
    }
    return { getters, methods };
  }

  #getter(instance: object, name: string): Getter {
    let given: unknown;
    try {
      given = Reflect.get(instance, name);
    } catch (error) {
      // Vercel's `output` throws after a step that ends in a tool call. Its errors are told apart by their fields.
      if (!(error instanceof Error)) throw refusal(`what the getter ${name} throws`);
      return [name, "throws", this.value(error, () => ({ kind: "error", fields: this.#fields(error) }))];
    }
    return [name, "gives", this.value(given)];
  }
}

export interface Serialized {
  readonly json: string;
  /** A tool call acts on the question's very words, so a merely similar question must not repeat it. */
  readonly callsTools: boolean;
}

/** Writes a reply so that any process can restore it, or throws an error that says what stands in the way. */
export function serialize(reply: unknown): Serialized {
  const writer = new Writer();
  const root = writer.value(reply);
  return { json: JSON.stringify({ root, items: writer.items }), callsTools: writer.callsTools };
}
