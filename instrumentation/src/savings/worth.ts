import { currentScope, withScope } from "../attribution/scope.ts";
import { usageOfReply } from "../protocols/index.ts";
import type { CallFacts } from "../shared-parts.ts";
import { modelOf } from "./request.ts";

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

/** Tells a cache around this call how it was made cheaper, because a hit saves the price of the plain call. */
export function tellCache(marks: Marks): void {
  Object.assign(currentScope().savingMarks ?? {}, marks);
}

/** Keeps a cache around this work from taking its calls for the one that gave the reply. */
export const unseenByCache = <Result>(work: () => Result): Result =>
  withScope({ onCall: undefined, savingMarks: undefined }, work);

/** Hears of the model calls that this work makes, as a cache around it still does. */
export function watchCalls<Result>(listen: (call: CallFacts) => void, work: () => Result): Result {
  const outer = currentScope().onCall;
  const onCall = (call: CallFacts): void => {
    listen(call);
    outer?.(call);
  };
  return withScope({ onCall }, work);
}

function usageIn(reply: unknown): ReturnType<typeof usageOfReply> {
  try {
    return usageOfReply(reply);
  } catch {
    // A getter may throw, as Vercel's `output` does after a tool call. The reply is still worth keeping.
    return usageOfReply(undefined);
  }
}

/** Watches one request being answered, to learn what a repeat of it will save. */
export class WorthWatcher {
  readonly #marks: Record<string, unknown> = {};
  /** The last call that succeeded. In a cascade, that is the one whose answer was kept. */
  #call: CallFacts | undefined;

  watch<Result>(send: () => Result): Result {
    const onCall = (call: CallFacts): void => {
      if (call.reply.errorType === undefined) this.#call = call;
    };
    return withScope({ onCall, savingMarks: this.#marks }, send);
  }

  /** The reply speaks for a call that was not recorded here. */
  worthOf(request: object, reply: unknown): Worth {
    const call = this.#call;
    const usage = call?.reply ?? usageIn(reply);
    return {
      provider: call?.reply.provider ?? call?.request.provider,
      // The name that was asked for can hold what the reply's lacks, such as Bedrock's region.
      model:
        call?.request.provider === "aws.bedrock"
          ? call.request.model
          : (usage.model ?? call?.request.model ?? modelOf(request)),
      marks: {
        ...this.#marks,
        input_tokens: usage.inputTokens,
        output_tokens: usage.outputTokens,
        cache_read_tokens: usage.cacheReadTokens,
        service_tier: call?.reply.serviceTier ?? call?.request.serviceTier,
      },
    };
  }
}
