import { AsyncLocalStorage } from "node:async_hooks";

/** What the server needs to value a saving. docs/savings.md says what each mark means. */
export interface Marks {
  cache_hit?: "exact" | "semantic";
  input_tokens?: number;
  output_tokens?: number;
  cache_read_tokens?: number;
  service_tier?: string;
  baseline_model?: string;
  baseline_provider?: string;
  removed_tokens?: number;
  overhead?: "cache" | "cascade" | "compression";
}

/** The call that a cache hit stands in for. */
export interface Worth {
  readonly provider?: string;
  readonly model?: string;
  readonly marks: Marks;
}

export const attributesOf = (marks: Marks): Record<string, string | number> =>
  Object.fromEntries(
    Object.entries(marks)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [`spanledger.saving.${key}`, value]),
  );

const listening = new AsyncLocalStorage<Marks>();

/** Tells a cache around this call how it was made cheaper, because a hit saves the price of the plain call. */
export function tellCache(marks: Marks): void {
  Object.assign(listening.getStore() ?? {}, marks);
}

/** Runs `work`, and fills `marks` with what the techniques inside it tell. */
export const listenFor = <Result>(marks: Marks, work: () => Result): Result => listening.run(marks, work);
