import { readFileSync } from "node:fs";

const TICKS_PER_SECOND = 100;

/** The processor time of a process and all its children, living or ended. It is NaN where there is no /proc. */
export function cpuSeconds(pid: number): number {
  if (process.platform !== "linux") return Number.NaN;
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /, "")
      .split(" ");
    const own = fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return children.reduce((sum, child) => sum + cpuSeconds(Number(child)), own);
  } catch {
    // It has just ended, and its parent now carries its time.
    return 0;
  }
}
