import { execFileSync, spawnSync } from "node:child_process";
import { rmSync, statfsSync } from "node:fs";
import { join } from "node:path";

const INSIDE = "SPANLEDGER_FAULTS_NAMESPACE";

/** Runs this script again in a mount namespace of its own, where a mount is seen by nobody else and ends with it. */
export function enterMountNamespace(): void {
  if (process.env[INSIDE]) return;
  const flags = process.getuid?.() === 0 ? ["--mount"] : ["--mount", "--map-root-user"];
  if (spawnSync("unshare", [...flags, "true"]).status !== 0) {
    throw new Error('The fault run fills a small disk of its own, and needs Linux with "unshare --mount" for that.');
  }
  const command = [...flags, process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exit(spawnSync("unshare", command, { stdio: "inherit", env: { ...process.env, [INSIDE]: "1" } }).status ?? 1);
}

/** Mounts a file system in memory, which can be filled to its last byte without troubling the real disk. */
export function mountSmallDisk(directory: string) {
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=6g", "tmpfs", directory]);
  const resize = (size: string): unknown => execFileSync("mount", ["-o", `remount,size=${size}`, directory]);
  const filler = join(directory, "filler");
  return {
    fill(): void {
      const { blocks, bfree, bsize } = statfsSync(directory);
      resize(String((blocks - bfree) * bsize + 64 * 2 ** 20));
      // It ends with "No space left on device".
      spawnSync("dd", ["if=/dev/zero", `of=${filler}`, "bs=64k"]);
    },
    free(): void {
      resize("6g");
      rmSync(filler, { force: true });
    },
    unmount: (): unknown => execFileSync("umount", ["--lazy", directory]),
  };
}
