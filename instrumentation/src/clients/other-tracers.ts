// Most instrumentations make their span the active one during the request, so ours becomes its child and the ledger
// merges the two. Those here do not. Ours would be in another trace, or a mere sibling, and be billed beside theirs.
import { type Span, trace } from "@opentelemetry/api";
import { currentScope } from "../attribution/scope.ts";
import { isJson, object, objects } from "../protocols/json.ts";
import { state } from "../state.ts";
import { wrapMethod } from "./wrap.ts";

const isSpan = (value: unknown): value is Span => typeof object(value).spanContext === "function";

/** Leaves word, for the request that follows, of where the vendor's span can be found. */
function offerParent(find: () => Span | undefined): void {
  const activeNow = trace.getActiveSpan();
  const vendorSpan = (activeThen: Span | undefined): Span | undefined => {
    // A span made active since is nearer to the request, and one that has ended was about an earlier request.
    const span = activeThen === activeNow ? find() : undefined;
    return span?.isRecording() ? span : undefined;
  };
  // The request is made after the patched function has returned, so there is no callback to run in a scope.
  state.storage.enterWith({ ...currentScope(), vendorSpan });
}

/** Tracers for LangChain keep their spans in a table by run id, each under a name of its own. */
function spanOfRun(handlers: unknown, runId: string): Span | undefined {
  for (const table of objects(handlers).flatMap((handler) => Object.values(handler).filter(isJson))) {
    const entry: unknown = table instanceof Map ? table.get(runId) : table[runId];
    const span = isSpan(entry) ? entry : Object.values(object(entry)).find(isSpan);
    if (span) return span;
  }
  return undefined;
}

export function patchCallbackManager(CallbackManager: unknown): void {
  for (const name of ["handleChatModelStart", "handleLLMStart"]) {
    wrapMethod(CallbackManager, name, (_manager, _args, proceed) => {
      const started = proceed();
      if (!state.observing) return started;
      let run: unknown;
      const keepRun = (runs: unknown): void => {
        [run] = objects(runs);
      };
      // LangChain itself deals with a failure.
      Promise.resolve(started).then(keepRun, () => {});
      offerParent(() => spanOfRun(object(run).handlers, String(object(run).runId)));
      return started;
    });
  }
}

/** Langfuse's `observeOpenAI` starts a generation, and then calls the client. */
export function wrapStartObservation(startObservation: unknown): unknown {
  if (typeof startObservation !== "function") return startObservation;
  return (...args: unknown[]): unknown => {
    const observation = startObservation(...args);
    const { type, otelSpan } = object(observation);
    if (state.observing && (type === "generation" || type === "embedding") && isSpan(otelSpan))
      offerParent(() => otelSpan);
    return observation;
  };
}
