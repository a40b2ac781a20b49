import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedTool, findProgram, run } from "./tools.ts";

const SOURCES = ["go.mod", "main.go"];

/** The program in a directory beside this file, built once from its Go modules. */
export async function goProgram(name: "collector" | "dashboard-schema"): Promise<string> {
  const texts = await Promise.all(SOURCES.map((file) => readFile(new URL(`${name}/${file}`, import.meta.url), "utf8")));
  const built = await cachedTool(name, texts.join(""), async (dir) => {
    const go = findProgram("go");
    if (!go) throw new Error(`The stack tests build the ${name} program, and need "go" 1.26 or later on PATH.`);
    await Promise.all(SOURCES.map((file, index) => writeFile(join(dir, file), texts[index])));
    // Optimisation and debugging information take most of the build's time, and the tests need neither.
    const flags = ["-mod=mod", "-trimpath", "-gcflags=all=-N -l -dwarf=false", "-ldflags=-s -w"];
    await run(go, ["build", ...flags, "-o", name, "."], { cwd: dir, env: { CGO_ENABLED: "0" } });
  });
  return join(built, name);
}
