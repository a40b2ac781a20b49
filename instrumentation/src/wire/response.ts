import { Readable } from "node:stream";
import { parseJson } from "../protocols/json.ts";

// The app keeps the very Response that `fetch` gave, with its URL, headers and class. Only the ways of reading its
// body change, through a prototype slipped in under it.
const READERS = ["arrayBuffer", "blob", "buffer", "bytes", "clone", "formData", "json", "text"];

interface Body {
  /** Answers a call of one of the readers. `base` is the response's original prototype. */
  call(name: string, base: Response): unknown;
  get(name: "body" | "bodyUsed", base: Response): unknown;
}

const BODY = Symbol("body");
const prototypes = new WeakMap<object, object>();
const bodyOf = (response: object): Body => Reflect.get(response, BODY);

function prototypeOver(base: Response): object {
  const prototype = Object.create(base);
  for (const name of READERS.filter((reader) => reader in base)) {
    function value(this: object): unknown {
      return bodyOf(this).call(name, base);
    }
    Object.defineProperty(prototype, name, { value, configurable: true, writable: true });
  }
  for (const name of ["body", "bodyUsed"] as const) {
    function get(this: object): unknown {
      return bodyOf(this).get(name, base);
    }
    Object.defineProperty(prototype, name, { get, configurable: true });
  }
  prototypes.set(base, prototype);
  return prototype;
}

/** False for a test double or a response that has been taken over before: both are left as they are. */
export function canTakeOver(response: Response): boolean {
  return !Object.hasOwn(response, "json") && !(BODY in response) && Object.isExtensible(response);
}

function takeOver(response: Response, body: Body): Response {
  const base: Response = Object.getPrototypeOf(response);
  Object.defineProperty(response, BODY, { value: body });
  Object.setPrototypeOf(response, prototypes.get(base) ?? prototypeOver(base));
  return base;
}

const invoke = (holder: object, name: string, self: object): unknown => Reflect.get(holder, name, self).call(self);

/**
 * Shows `onValue` a JSON body as the app reads it, so that it is parsed only once. If the app reads it some other
 * way, a copy is read instead. Returns a function that reads that copy now.
 */
export function watchJson(
  response: Response,
  onValue: (value: unknown) => void,
  onError: (error: unknown) => void,
): () => Promise<void> {
  let reading: Promise<unknown> | undefined;
  let inside = false;

  // Node's own readers look at `this.body`, which must not be taken for the app doing so.
  function original(name: string): unknown {
    inside = true;
    try {
      return invoke(base, name, response);
    } finally {
      inside = false;
    }
  }

  function readCopy(): void {
    if (reading || inside) return;
    const copy = async (): Promise<void> => onValue(parseJson(await (original("clone") as Response).text()));
    reading = Promise.resolve();
    reading = copy().catch(onError);
  }

  const base = takeOver(response, {
    call(name) {
      if (inside) return invoke(base, name, response);
      if (name !== "json" && name !== "text") {
        readCopy();
        return original(name);
      }
      const result = original(name) as Promise<unknown>;
      // This runs before the app's own continuation, which may change the object.
      const seen = result.then(name === "json" ? onValue : (text) => onValue(parseJson(text as string)), onError);
      reading ??= seen;
      return result;
    },
    get(name) {
      if (name === "body") readCopy();
      return Reflect.get(base, name, response);
    },
  });

  return async () => {
    readCopy();
    await reading;
  };
}

/** Makes `body` the body of the response, for every way of reading it. */
export function replaceBody(response: Response, body: ReadableStream<Uint8Array> | Readable): void {
  let standIn: Response | undefined;
  takeOver(response, {
    call(name) {
      const { status, statusText, headers, url } = response;
      // Making a Response costs more than all else here, so it waits until a reader is called.
      const Class = body instanceof Readable ? (response.constructor as typeof Response) : Response;
      standIn ??= new Class(body as ReadableStream, { status, statusText, headers });
      const result = invoke(standIn, name, standIn);
      return name === "clone" ? Object.defineProperty(result, "url", { value: url }) : result;
    },
    get(name) {
      if (standIn) return standIn[name];
      return name === "body" ? body : Readable.isDisturbed(body as Readable);
    },
  });
}
