import { prototypeOf, standInMethod } from "./classes.ts";
import { BYTES, type Item, type StoredReply, type Value } from "./stored-reply.ts";

/** The object that an item stands for, before anything that may refer to another item is put in. */
function emptyObjectFor({ kind, text = "" }: Item): object {
  switch (kind) {
    case "object":
      return {};
    case "bare":
      return Object.create(null);
    case "array":
      return [];
    case "map":
      return new Map();
    case "set":
      return new Set();
    case "date":
      return new Date(Number(text));
    case "url":
      return new URL(text);
    case "error":
      return new Error();
    default:
      return BYTES[kind][1](new Uint8Array(Buffer.from(text, "base64")).buffer);
  }
}

function fill(object: object, item: Item, read: (value: Value) => unknown): void {
  const { members = [], fields = [], getters = [], methods = [] } = item;
  const values = members.map(read);
  for (const [index, value] of values.entries()) {
    if (Array.isArray(object)) object.push(value);
    else if (object instanceof Set) object.add(value);
    else if (object instanceof Map && index % 2 === 1) object.set(values[index - 1], value);
  }
  for (const [key, value, isHidden] of fields) {
    // Defined and not assigned, so that a field named "__proto__" stays a field.
    const field = { value: read(value), enumerable: !isHidden, writable: true, configurable: true };
    Object.defineProperty(object, typeof key === "string" ? key : Symbol.for(key[0]), field);
  }
  if (getters.length + methods.length === 0) return;
  const prototype = Object.create(Object.getPrototypeOf(object));
  for (const [name, outcome, value] of getters) {
    const get = (): unknown => {
      if (outcome === "throws") throw read(value);
      return read(value);
    };
    Object.defineProperty(prototype, name, { get });
  }
  for (const name of methods) Object.defineProperty(prototype, name, { value: standInMethod(object, name) });
  Object.setPrototypeOf(object, prototype);
}

/** Makes a new copy of the reply that `serialize` wrote. */
export async function restore(json: string): Promise<unknown> {
  const { root, items } = JSON.parse(json) as StoredReply;
  const objects: object[] = [];
  for (const item of items) {
    objects.push(item.className ? Object.create(await prototypeOf(item.className)) : emptyObjectFor(item));
  }
  const read = (value: Value): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (value[0] === "undefined") return undefined;
    if (value[0] === "item") return objects[value[1]];
    return value[0] === "bigint" ? BigInt(value[1]) : Number(value[1]);
  };
  for (const [place, item] of items.entries()) fill(objects[place] as object, item, read);
  return read(root);
}
