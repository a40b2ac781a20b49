import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { accessSync, constants, existsSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";

/** Programs that the stack tests build or install. It lies outside the checkout, so a fresh clone reuses them. */
export const toolsDir = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "spanledger", "tools");

const OUTPUT_BYTES_MAX = 64 * 1024 * 1024;

/** Runs a program to its end and gives what it printed. A failure carries the end of its output. */
export async function run(
  program: string,
  args: readonly string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv; input?: string } = {},
): Promise<string> {
  const env = { ...process.env, ...options.env };
  const running = promisify(execFile)(program, args, { cwd: options.cwd, env, maxBuffer: OUTPUT_BYTES_MAX });
  // A program that exits without reading its input is judged by its exit code, not by the broken pipe.
  running.child.stdin?.on("error", () => {}).end(options.input);
  try {
    const { stdout, stderr } = await running;
    return stdout + stderr;
  } catch (error) {
    const { stdout = "", stderr = "", message } = error as Error & { stdout?: string; stderr?: string };
    throw new Error(`"${program} ${args.join(" ")}" failed: ${(stdout + stderr || message).slice(-4_000)}`);
  }
}

/** Debian puts daemons such as PgBouncer in /usr/sbin, which is not on an ordinary user's PATH. */
export function findProgram(binary: string): string | undefined {
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((directory) => join(directory, binary))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** Debian starts a package's service on every interface as it installs it, unless this script answers 101. */
const SERVICE_POLICY = "/usr/sbin/policy-rc.d";

async function aptInstall(packageName: string): Promise<void> {
  const apt = (...args: string[]) =>
    run("apt-get", ["-qq", "-o", "DPkg::Lock::Timeout=600", ...args], { env: { DEBIAN_FRONTEND: "noninteractive" } });
  const ownPolicy = !existsSync(SERVICE_POLICY);
  if (ownPolicy) await writeFile(SERVICE_POLICY, "#!/bin/sh\nexit 101\n", { mode: 0o755 });
  try {
    await apt("update");
    await apt("install", "--yes", "--no-install-recommends", packageName);
  } finally {
    if (ownPolicy) await rm(SERVICE_POLICY);
  }
}

/** The path of a program: from PATH, else installed from its Debian package without starting its service. */
export async function aptProgram(binary: string, packageName = binary): Promise<string> {
  if (!findProgram(binary) && findProgram("apt-get") && process.getuid?.() === 0) await aptInstall(packageName);
  const path = findProgram(binary);
  if (path) return path;
  throw new Error(
    `The stack tests need "${binary}" on PATH, and can install it only as root with apt-get. ` +
      `Install it yourself: on Debian or Ubuntu, "sudo apt-get install ${packageName}".`,
  );
}

/** A directory under `toolsDir` that `fill` has completed. A change to `recipe` makes a new one. */
export async function cachedTool(name: string, recipe: string, fill: (dir: string) => Promise<void>): Promise<string> {
  const dir = join(toolsDir, `${name}-${createHash("sha256").update(recipe).digest("hex").slice(0, 12)}`);
  const done = join(dir, ".complete");
  if (existsSync(done)) return dir;
  await rm(dir, { recursive: true, force: true });
  await mkdir(dir, { recursive: true });
  await fill(dir);
  await writeFile(done, recipe);
  return dir;
}

/** The interpreter of a cached virtual environment with these pip requirements, such as `["openai==2.8.0"]`. */
export async function pythonWith(name: string, requirements: readonly string[]): Promise<string> {
  const interpreter = (dir: string) => join(dir, "bin", "python");
  const environment = await cachedTool(`python-${name}`, requirements.join("\n"), async (dir) => {
    const python = findProgram("python3");
    if (!python) throw new Error('The stack tests need "python3" on PATH, with its venv module.');
    await run(python, ["-m", "venv", dir]);
    await run(interpreter(dir), ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", ...requirements]);
  });
  return interpreter(environment);
}
