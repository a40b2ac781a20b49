import { writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { type Embedder, localEmbedder } from "../../../instrumentation/src/savings/cache/embedder.ts";
import { cachedTool, run, toolsDir } from "./tools.ts";

const PACKAGE = "@huggingface/transformers@4.3.2";

/** A folder with the package installed. It is large, so it is no dependency of the checkout. */
export const transformersDir = (): Promise<string> =>
  cachedTool("transformers", PACKAGE, async (dir) => {
    await writeFile(join(dir, "package.json"), '{ "private": true }\n');
    // Its install script only adds GPU libraries.
    await run("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund", PACKAGE], { cwd: dir });
  });

/** The real all-MiniLM-L6-v2, downloaded and loaded. */
export async function realEmbedder(): Promise<Embedder> {
  const transformers = createRequire(join(await transformersDir(), "package.json"))("@huggingface/transformers");
  const embed = localEmbedder({ transformers, cacheDir: join(toolsDir, "models") });
  await embed("");
  return embed;
}
