import { errorType, safely, warnSparingly } from "../log.ts";
import { withinTime } from "../within-time.ts";

/** A wrong option is the app's mistake, and is refused when the technique is set up rather than at a call. */
export function checkRange(name: string, value: number, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === "number" && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  throw new RangeError(`${name} must be a number, ${range}; it is ${String(value)}.`);
}

/** Makes the call with a request, changed or not. Every technique takes one, so they nest in any order. */
export type Send<Request, Reply> = (request: Request) => PromiseLike<Reply> | Reply;

export type OnError = (error: unknown) => void;

/** Tells the app of a failure that was worked around: through its handler, else by a warning. */
export function failureReporter(technique: string, onError: OnError | undefined): OnError {
  return (error) => {
    if (onError) return safely("run onError", () => onError(error));
    // Another library's message may quote the prompt.
    const cause = error instanceof SetupError ? error.message : `Pass onError to see why (${errorType(error)}).`;
    warnSparingly(technique, `The ${technique} was skipped, and the plain call went ahead. ${cause}`);
  };
}

/** A failure of ours, whose message says what to do and holds no content. */
export class SetupError extends Error {
  override readonly name = "SetupError";
}

/** `leftMs` is for work that is one step of several under the same limit. */
export async function within<Result>(
  timeoutMs: number,
  what: string,
  work: Promise<Result>,
  leftMs = timeoutMs,
): Promise<Result> {
  const done = await withinTime(
    Promise.resolve(work).then((result) => ({ result })),
    leftMs,
  );
  if (!done) throw new SetupError(`${what} took over ${timeoutMs} ms (timeoutMs).`);
  return done.result;
}

/** Loads an optional peer. The name is a variable, so that a bundler leaves the package and its binaries outside. */
export async function importPeer<Module>(name: string): Promise<Module> {
  try {
    return await import(/* webpackIgnore: true */ /* turbopackIgnore: true */ name);
  } catch (cause) {
    const packageName = name.split("/", name.startsWith("@") ? 2 : 1).join("/");
    throw new SetupError(`The package ${name} could not be loaded: run "npm install ${packageName}".`, { cause });
  }
}
