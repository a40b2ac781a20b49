import { currentAttribution } from "../attribution/scope.ts";
import { safely } from "../log.ts";
import { inSpan } from "../spans/in-span.ts";
import { complexityOf } from "./complexity.ts";
import { checkRange, failureReporter, type OnError } from "./options.ts";
import { isObject } from "./request.ts";
import { attributesOf, type Marks, tellCache, unseenByCache } from "./worth.ts";

export { complexityOf };

export interface Tier {
  readonly model: string;
  /** As the ledger names it. On the top tier it picks the prices that the saving is measured against. */
  readonly provider?: string;
  /** A request of greater complexity skips this tier; 0.8 by default. The top tier takes every request. */
  readonly maxComplexity?: number;
}

/** Whether an answer is good enough. Throwing, as `JSON.parse` does, means no. */
export type Validator<Reply> = (reply: Reply, tier: Tier) => boolean | PromiseLike<boolean>;

export interface Attempt {
  readonly tier: Tier;
  readonly outcome: "accepted" | "rejected" | "failed";
}

export interface CascadeOptions<Reply> {
  /** From the cheapest to the top model, which is the one that the app would use without a cascade. */
  readonly tiers: readonly (string | Tier)[];
  readonly validate: Validator<Reply>;
  /** The lowest model worth trying for a task type, such as `{ legal_review: "gpt-4o" }`. */
  readonly startAt?: Readonly<Record<string, string>>;
  /** From 0 to 1; `complexityOf` by default. */
  readonly complexity?: (request: object) => number;
  readonly onAttempt?: (attempt: Attempt) => void;
  /** Hears of a failure of `complexity`, after which the request goes to the top tier. */
  readonly onError?: OnError;
}

export interface CascadeCallOptions<Reply> {
  /** The task type of the surrounding attribution by default. */
  readonly taskType?: string;
  readonly complexity?: number;
  /** Replaces the cascade's validator for this call. */
  readonly validate?: Validator<Reply>;
}

export interface Cascade<Reply> {
  /**
   * Sends the request with each tier's model in turn, and returns the first answer that passes. The top tier's
   * answer or error is the result even if it does not pass, as it would be without a cascade.
   */
  call<Request extends object, Answer extends Reply>(
    request: Request,
    send: (request: Request, tier: Tier) => PromiseLike<Answer> | Answer,
    options?: CascadeCallOptions<Answer>,
  ): Promise<Answer>;
}

const MAX_COMPLEXITY_DEFAULT = 0.8;
const OVERHEAD = attributesOf({ overhead: "cascade" });

/** The app gave up, or its budget said no. A dearer model is no remedy for either. */
const forbidsEscalation = (error: unknown): boolean =>
  isObject(error) && /Abort|BudgetExceeded/.test(`${error.name} ${error.constructor?.name}`);

/** Bedrock calls it `modelId`. Where the model is an object, as in Vercel `ai`, `send` takes it from the tier. */
function withModel<Request extends object>(request: Request, model: string): Request {
  if ("modelId" in request) return { ...request, modelId: model };
  return "model" in request && isObject(request.model) ? request : { ...request, model };
}

function readTiers({ tiers, validate, startAt = {} }: CascadeOptions<never>): { lower: Tier[]; top: Tier } {
  const all = (Array.isArray(tiers) ? tiers : []).map(
    (tier): Tier => (typeof tier === "string" ? { model: tier } : tier),
  );
  const top = all.at(-1);
  if (!top || all.some((tier) => typeof tier?.model !== "string" || tier.model === "")) {
    throw new TypeError("tiers must list at least one model, the cheapest first.");
  }
  if (typeof validate !== "function") throw new TypeError("validate must be a function that judges an answer.");
  for (const { maxComplexity = 1 } of all) checkRange("maxComplexity", maxComplexity, 0, 1);
  for (const [taskType, model] of Object.entries(startAt)) {
    if (!all.some((tier) => tier.model === model)) {
      throw new TypeError(`startAt.${taskType} is "${model}", which is not one of the tiers.`);
    }
  }
  return { lower: all.slice(0, -1), top };
}

export function createCascade<Reply = unknown>(options: CascadeOptions<Reply>): Cascade<Reply> {
  const { lower, top } = readTiers(options);
  const startAt = new Map(Object.entries(options.startAt ?? {}));
  const report = failureReporter("cascade", options.onError);
  const baseline: Marks = { baseline_model: top.model, baseline_provider: top.provider };

  const lowerTiersFor = (request: object, call: CascadeCallOptions<never>): Tier[] => {
    try {
      const first = startAt.get(call.taskType ?? currentAttribution().taskType ?? "");
      const start = first === undefined ? 0 : [...lower, top].findIndex(({ model }) => model === first);
      const complexity = call.complexity ?? (options.complexity ?? complexityOf)(request);
      return lower.slice(start).filter(({ maxComplexity = MAX_COMPLEXITY_DEFAULT }) => complexity <= maxComplexity);
    } catch (error) {
      report(error);
      return [];
    }
  };
  const tell = (tier: Tier, outcome: Attempt["outcome"]): void => {
    safely("run onAttempt", () => options.onAttempt?.({ tier, outcome }));
  };
  // A validator may ask a model to judge. That call exists only because of the cascade, so it counts against it.
  const passes = <Answer>(validate: Validator<Answer>, reply: Answer, tier: Tier): Promise<boolean> =>
    inSpan("cascade validation", OVERHEAD, async () => {
      try {
        return Boolean(await unseenByCache(() => validate(reply, tier)));
      } catch {
        return false;
      }
    });

  return {
    async call(request, send, callOptions = {}) {
      const validate = callOptions.validate ?? options.validate;
      const attempt = async (tier: Tier) => {
        let reply: Awaited<ReturnType<typeof send>>;
        try {
          reply = await send(withModel(request, tier.model), tier);
        } catch (error) {
          tell(tier, "failed");
          throw error;
        }
        const accepted = await passes(validate, reply, tier);
        tell(tier, accepted ? "accepted" : "rejected");
        return { reply, accepted };
      };

      for (const tier of lowerTiersFor(request, callOptions)) {
        // The call's own span has ended before its answer is judged, so the verdict goes on a span around it.
        const result = await inSpan("cascade attempt", {}, async (span) => {
          let marks = OVERHEAD;
          try {
            const { reply, accepted } = await attempt(tier);
            if (!accepted) return undefined;
            marks = attributesOf(baseline);
            return { reply };
          } catch (error) {
            if (forbidsEscalation(error)) throw error;
            return undefined;
          } finally {
            span.setAttributes(marks);
          }
        });
        if (!result) continue;
        tellCache(baseline);
        return result.reply;
      }
      return (await attempt(top)).reply;
    },
  };
}
