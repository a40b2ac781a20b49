import { currentAttribution } from "../attribution/scope.ts";
import { safely, warnSparingly } from "../log.ts";
import { inSpan } from "../spans/in-span.ts";
import { complexityOf } from "./complexity.ts";
import { failureReporter, type OnError } from "./options.ts";
import { isObject } from "./request.ts";
import { CannotSwitchError, type ModelObject, readTiers, type Tier, type TierOption, withModel } from "./tiers.ts";
import { attributesOf, type Marks, tellCache, unseenByCache, watchCalls } from "./worth.ts";

export type { ModelObject, Tier };
export { complexityOf };

/** Whether an answer is good enough. Throwing, as `JSON.parse` does, means no. */
export type Validator<Reply> = (reply: Reply, tier: Tier) => boolean | PromiseLike<boolean>;

export interface Attempt {
  readonly tier: Tier;
  readonly outcome: "accepted" | "rejected" | "failed";
}

export interface CascadeOptions<Reply> {
  /** From the cheapest to the top model, which is the one that the app would use without a cascade. */
  readonly tiers: readonly TierOption[];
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

/** The app gave up, its budget said no, or it is set up wrongly. A dearer model is no remedy for any of these. */
const forbidsEscalation = (error: unknown): boolean =>
  error instanceof CannotSwitchError ||
  (isObject(error) && /Abort|BudgetExceeded/.test(`${error.name} ${error.constructor?.name}`));

function checkOptions({ validate, startAt = {} }: CascadeOptions<never>, tiers: readonly Tier[]): void {
  if (typeof validate !== "function") throw new TypeError("validate must be a function that judges an answer.");
  for (const [taskType, model] of Object.entries(startAt)) {
    if (!tiers.some((tier) => tier.model === model)) {
      throw new TypeError(`startAt.${taskType} is "${model}", which is not one of the tiers.`);
    }
  }
}

export function createCascade<Reply = unknown>(options: CascadeOptions<Reply>): Cascade<Reply> {
  const { lower, top } = readTiers(options.tiers);
  checkOptions(options, [...lower, top]);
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
      const attempt = async (asked: Tier) => {
        const routed = withModel(request, { tier: asked, isTop: asked === top, sendTakesTier: send.length > 1 });
        const called = new Set<string | undefined>();
        let reply: Awaited<ReturnType<typeof send>>;
        try {
          reply = await watchCalls(
            (call) => called.add(call.request.model),
            () => send(routed, asked),
          );
        } catch (error) {
          if (!(error instanceof CannotSwitchError)) tell(asked, "failed");
          throw error;
        }
        // A `send` that is bound to the top model has already made the plain call, so it is not made again.
        const tier = asked.model !== top.model && called.size === 1 && called.has(top.model) ? top : asked;
        if (tier !== asked) {
          const problem = `The cascade asked for ${asked.model}, but send called ${top.model}, so nothing was saved.`;
          warnSparingly("cascade model", `${problem} Make send use the model of the request that it is given.`);
        }
        const accepted = await passes(validate, reply, tier);
        tell(tier, accepted ? "accepted" : "rejected");
        return { reply, accepted, isTop: tier === top };
      };

      for (const tier of lowerTiersFor(request, callOptions)) {
        // The call's own span has ended before its answer is judged, so the verdict goes on a span around it.
        const result = await inSpan("cascade attempt", {}, async (span) => {
          let marks = OVERHEAD;
          try {
            const outcome = await attempt(tier);
            if (!outcome.accepted && !outcome.isTop) return undefined;
            marks = outcome.isTop ? {} : attributesOf(baseline);
            return outcome;
          } catch (error) {
            if (forbidsEscalation(error)) throw error;
            return undefined;
          } finally {
            span.setAttributes(marks);
          }
        });
        if (!result) continue;
        if (!result.isTop) tellCache(baseline);
        return result.reply;
      }
      return (await attempt(top)).reply;
    },
  };
}
