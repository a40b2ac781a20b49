import { errorMessage, UserError } from "../platform/errors.ts";
import { isUnavailable } from "../platform/postgres/database.ts";
import { withFlags } from "./file-flags.ts";
import { endOnSignals } from "./interruption.ts";
import { buildProgram } from "./program.ts";

function fail(error: unknown): void {
  if (error instanceof UserError) console.error(withFlags(error.message));
  else if (isUnavailable(error)) console.error(`Stopped by a lost connection or file: ${errorMessage(error)}.`);
  else console.error(error);
  process.exitCode = 1;
}

const isInterrupted = endOnSignals();
try {
  await buildProgram().parseAsync();
} catch (error) {
  if (!isInterrupted()) fail(error);
}
