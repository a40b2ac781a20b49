import type { ClassName } from "./classes.ts";

/**
 * A reply as it is stored. JSON alone would lose getters, dates, bytes and hidden fields, so every object is an item of
 * one list and is referred to by its place there. An object that several getters give is thus stored once.
 */
export interface StoredReply {
  readonly root: Value;
  readonly items: readonly Item[];
}

export type Value =
  | string
  | number
  | boolean
  | null
  | readonly ["undefined"]
  | readonly ["number" | "bigint", text: string]
  | readonly ["item", place: number];

/** A key in a list is the name of a symbol from `Symbol.for`. */
export type Field = readonly [key: string | readonly [string], value: Value, isHidden?: true];

export type Getter = readonly [name: string, outcome: "gives" | "throws", value: Value];

export interface Item {
  readonly kind: "object" | "bare" | "array" | "map" | "set" | "date" | "url" | "error" | BytesKind;
  /** A date's time, an address, or bytes in base 64. */
  readonly text?: string;
  /** The members of an array or a set, or a map's keys and values in turn. */
  readonly members?: readonly Value[];
  readonly fields?: readonly Field[];
  readonly className?: ClassName;
  /** Of a class that cannot be imported: what its getters gave, and which methods it had. */
  readonly getters?: readonly Getter[];
  readonly methods?: readonly string[];
}

/** Each kind of binary data, and how to make it. A subclass comes before its parent. */
export const BYTES = {
  buffer: [Buffer, (bytes: ArrayBuffer) => Buffer.from(bytes)],
  uint8: [Uint8Array, (bytes: ArrayBuffer) => new Uint8Array(bytes)],
  float32: [Float32Array, (bytes: ArrayBuffer) => new Float32Array(bytes)],
  float64: [Float64Array, (bytes: ArrayBuffer) => new Float64Array(bytes)],
  arrayBuffer: [ArrayBuffer, (bytes: ArrayBuffer) => bytes],
} as const;

export type BytesKind = keyof typeof BYTES;
