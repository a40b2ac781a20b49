import { setFlagsFromString } from "node:v8";

const FLAG = "--heap-growing-percent";
const GROWTH_PERCENT = 80;

/**
 * On a machine with memory to spare, V8 lets its heap reach four times what is alive before it collects, which alone
 * takes a saturated server past 300 MB resident. An operator's own setting of the flag stands.
 */
export function limitHeapGrowth(): void {
  const chosen = process.execArgv.some((option) => option.replaceAll("_", "-").startsWith(FLAG));
  if (!chosen) setFlagsFromString(`${FLAG}=${GROWTH_PERCENT}`);
}
