/** Finds the events in a body, piece by piece. */
export interface Decoder {
  /** Reads the next piece, and returns the bytes that the app is to get for it. They may be none. */
  push(bytes: Uint8Array): Uint8Array;
  /** Reads what is left at the end, and returns any bytes that were held back. */
  finish(): Uint8Array;
}

export const NO_BYTES = new Uint8Array(0);

/** An event can hold an image or a whole response. One longer than this is passed on unread. */
export const EVENT_LENGTH_MAX = 64 * 1024 * 1024;
