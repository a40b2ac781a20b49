// Builds the package twice, as ES modules and as CommonJS, each with its types. The two share their state at run
// time (src/state.ts). Types are checked by `npm run typecheck`, not here.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const here = dirname(fileURLToPath(import.meta.url));
const dist = join(here, "dist");
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");

function compile(folder, ...flags) {
  const args = [tsc, "-p", here, "--noCheck", "--outDir", join(dist, folder), ...flags];
  // `npm pack --json` prints to standard output, so the compiler must not.
  execFileSync(process.execPath, args, { stdio: ["ignore", 2, 2] });
}

rmSync(dist, { recursive: true, force: true });
compile("esm");
compile("cjs", "--module", "commonjs", "--moduleResolution", "bundler", "--verbatimModuleSyntax", "false");
writeFileSync(join(dist, "cjs", "package.json"), '{ "type": "commonjs" }\n');
