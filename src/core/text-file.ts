import { readFile, stat } from "node:fs/promises";
import { errorCode, errorMessage, UserError } from "./errors.ts";

// Node 20 decodes "windows-1252" as Latin-1, which lacks these 32 characters, the euro sign among them.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** Decodes text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0))
    return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return Buffer.from(bytes)
      .toString("latin1")
      .replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252.charAt(character.charCodeAt(0) - 0x80));
  }
}

/** Reads a file that a person named. `subject` says what it is for, as in "configuration file". */
export async function readTextFile(path: string, subject: string, bytesMax = 64 * 1024 * 1024): Promise<string> {
  try {
    if ((await stat(path)).size > bytesMax) throw new Error(`it is over the limit of ${bytesMax} bytes`);
    return decodeText(await readFile(path));
  } catch (error) {
    const cause = errorCode(error) === "ENOENT" ? "there is no such file" : errorMessage(error);
    throw new UserError("unreadable_file", `Cannot read the ${subject} ${path}: ${cause}.`);
  }
}
