import { appendFileSync, existsSync, readFileSync } from "node:fs";
import type { Embedder } from "../../instrumentation/src/savings/cache.ts";
import { realEmbedder } from "../../test/stack/support/transformers.ts";

/** The real all-MiniLM-L6-v2, asked once for each text. With a file, its vectors also serve later runs. */
export function rememberingEmbedder(file: unknown): Embedder {
  const vectors = new Map<string, Float32Array>();
  const lines = typeof file === "string" && existsSync(file) ? readFileSync(file, "utf8").split("\n") : [];
  for (const line of lines.filter((each) => each !== "")) {
    const [text, base64] = JSON.parse(line) as [string, string];
    vectors.set(text, new Float32Array(new Uint8Array(Buffer.from(base64, "base64")).buffer));
  }
  let model: Promise<Embedder> | undefined;
  return async (text) => {
    const known = vectors.get(text);
    if (known) return known;
    model ??= realEmbedder();
    const vector = Float32Array.from(await (await model)(text));
    vectors.set(text, vector);
    const line = JSON.stringify([text, Buffer.from(vector.buffer).toString("base64")]);
    if (typeof file === "string") appendFileSync(file, `${line}\n`);
    return vector;
  };
}

export const percentOf = (part: number, whole: number): number => (100 * part) / whole;

/** A share with its counts and its 95 % Wilson interval, as in "5.0 % (5 of 100; 2.2 to 11.2)". */
export function share(part: number, whole: number): string {
  if (whole === 0) return "none";
  const z = 1.96;
  const centre = part + z ** 2 / 2;
  const spread = z * Math.sqrt((part * (whole - part)) / whole + z ** 2 / 4);
  const [low, high] = [centre - spread, centre + spread].map((end) =>
    Math.abs(percentOf(end, whole + z ** 2)).toFixed(1),
  );
  return `${percentOf(part, whole).toFixed(1)} % (${part} of ${whole}; ${low} to ${high})`;
}
