import { createHash } from "node:crypto";
import { readTextFile } from "../files/text-file.ts";

const SECRET_FILE_BYTES_MAX = 16 * 1024;
const LENGTH_MIN = 32;
const DISTINCT_MIN = 8;

// A secret is long and random, so a fast hash is as safe as a slow one.
export const hashOf = (secret: string): Buffer => createHash("sha256").update(secret).digest();

/** A secret of the configuration, which is given either as a value or as a file. Both often end in a line break. */
export async function readSecret(value: string | undefined, file: string | undefined, subject: string) {
  return (file === undefined ? (value ?? "") : await readTextFile(file, subject, SECRET_FILE_BYTES_MAX)).trim();
}

/** Why a secret that a person chose cannot be a key, or null. It catches slips and placeholders, not every poor choice. */
export function weaknessOf(secret: string): string | null {
  if (secret.length < LENGTH_MIN) return `has fewer than ${LENGTH_MIN} characters`;
  // A colon would end the password of Basic authentication.
  if (/[^!-~]|:/.test(secret)) return "has a space, a colon or a character that is not ASCII";
  const steps = [...secret].filter((_, at) => Math.abs(secret.charCodeAt(at) - secret.charCodeAt(at - 1)) <= 1);
  const isPattern =
    new Set(secret).size < DISTINCT_MIN || /(.{10}).*\1/.test(secret) || steps.length > secret.length * 0.75;
  const isPlaceholder = /change.?me|replace.?(me|this|with)|example|password|secret/i.test(secret);
  return isPattern || isPlaceholder ? "is not random" : null;
}
