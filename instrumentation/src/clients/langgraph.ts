import { text } from "../protocols/json.ts";

// LangChain shares these between its own copies, so they are there in a bundle too.
const RUN_STORAGE = Symbol.for("ls:tracing_async_local_storage");
const RUN_CONFIG = Symbol.for("lc:child_config");

type Run = { extra?: { [RUN_CONFIG]?: { metadata?: { langgraph_node?: unknown } } } } | undefined;

/** The LangGraph node that is running, if any. */
export function graphNode(): string | undefined {
  const storage = (globalThis as { [RUN_STORAGE]?: { getStore?(): Run } })[RUN_STORAGE];
  return text(storage?.getStore?.()?.extra?.[RUN_CONFIG]?.metadata?.langgraph_node);
}
