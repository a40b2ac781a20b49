import type { Span } from "@opentelemetry/api";
import { currentScope } from "../attribution/scope.ts";
import { isJson, object, objects, text } from "../protocols/json.ts";
import { state } from "../state.ts";
import { wrapMethod } from "./wrap.ts";

// LangChain shares these between its own copies, so they are there in a bundle too.
const RUN_STORAGE = Symbol.for("ls:tracing_async_local_storage");
const RUN_CONFIG = Symbol.for("lc:child_config");

type Run = { extra?: { [RUN_CONFIG]?: { metadata?: { langgraph_node?: unknown } } } } | undefined;

/** The LangGraph node that is running, if any. */
export function graphNode(): string | undefined {
  const storage: { getStore?(): Run } | undefined = Reflect.get(globalThis, RUN_STORAGE);
  return text(storage?.getStore?.()?.extra?.[RUN_CONFIG]?.metadata?.langgraph_node);
}

const isSpan = (value: unknown): value is Span => typeof object(value).spanContext === "function";

/** Tracers for LangChain keep their spans in a table by run id, each under a name of its own. */
function spanOfRun(handlers: unknown, runId: string): Span | undefined {
  for (const table of objects(handlers).flatMap((handler) => Object.values(handler).filter(isJson))) {
    const entry: unknown = table instanceof Map ? table.get(runId) : table[runId];
    const span = isSpan(entry) ? entry : Object.values(object(entry)).find(isSpan);
    if (span) return span;
  }
  return undefined;
}

/**
 * Those tracers do not make their span the active one. With no other span active, theirs and ours would be in two
 * traces, and the ledger would bill the call twice. So each run leaves word of where its span can be found.
 */
export function patchCallbackManager(manager: unknown): void {
  for (const name of ["handleChatModelStart", "handleLLMStart"]) {
    wrapMethod(manager, name, (_self, _args, proceed) => {
      const started = proceed();
      if (!state.observing) return started;
      let run: unknown;
      Promise.resolve(started).then(
        (runs) => {
          [run] = objects(runs);
        },
        () => {},
      );
      const runSpan = (): Span | undefined => spanOfRun(object(run).handlers, String(object(run).runId));
      // The model goes on to make its request after this method returns, so there is no callback to run in a scope.
      state.storage.enterWith({ ...currentScope(), runSpan });
      return started;
    });
  }
}
