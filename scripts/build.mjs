// Builds both packages. It does nothing when no input has changed since the last build.
import { execFileSync, execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const INPUTS = ["src", "instrumentation/src", "scripts", "package-lock.json", "tsconfig.json"];
const STAMP = "dist/.built-from";

const filesIn = (path) =>
  statSync(path).isDirectory()
    ? readdirSync(path)
        .sort()
        .flatMap((name) => filesIn(`${path}/${name}`))
    : [path];

async function buildConsole() {
  const { bundleConsole } = await import("../dist/web/bundle.js");
  const { BUILT_ASSETS_DIR } = await import("../dist/web/assets.js");
  mkdirSync(BUILT_ASSETS_DIR);
  for (const [name, bytes] of await bundleConsole()) writeFileSync(`${BUILT_ASSETS_DIR}/${name}`, bytes);
}

const hash = createHash("sha256");
for (const file of INPUTS.filter(existsSync).flatMap(filesIn)) hash.update(file).update(readFileSync(file));
const inputs = hash.digest("hex");

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== inputs || !existsSync("instrumentation/dist")) {
  // Output goes to standard error, because `npm pack` prints the tarball's name on standard output.
  const options = { stdio: ["ignore", 2, 2] };
  rmSync("dist", { recursive: true, force: true });
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "."], options);
  await buildConsole();
  execSync("npm run --silent build", { ...options, cwd: "instrumentation" });
  writeFileSync(STAMP, inputs);
}
