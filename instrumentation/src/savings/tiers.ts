import { checkRange } from "./options.ts";
import { isObject } from "./request.ts";

export interface Tier {
  readonly model: string;
  /** As the ledger names it. On the top tier it picks the prices that the saving is measured against. */
  readonly provider?: string;
  /** A request of greater complexity skips this tier; 0.8 by default. The top tier takes every request. */
  readonly maxComplexity?: number;
  /** The client's object for this model, which the request is given in place of the name. */
  readonly instance?: object;
}

/** A language model of Vercel `ai`, or a chat model of LangChain. */
export type ModelObject = { readonly modelId: string } | { readonly model: string; invoke(...args: never[]): unknown };

export type TierOption = string | ModelObject | Tier | (Omit<Tier, "model"> & { readonly model: ModelObject });

const isModelObject = (value: object): boolean => "doGenerate" in value || "invoke" in value;

const nameOf = (model: Record<string, unknown>): unknown => model.modelId ?? model.model;

function readTier(option: TierOption): Tier {
  if (typeof option === "string") return { model: option };
  const given: unknown = option;
  if (isObject(given) && isModelObject(given)) return { model: nameOf(given) as string, instance: given };
  if (isObject(given) && isObject(given.model)) return { ...given, ...readTier(given.model as ModelObject) };
  return option as Tier;
}

export function readTiers(options: readonly TierOption[]): { lower: Tier[]; top: Tier } {
  const all = (Array.isArray(options) ? options : []).map(readTier);
  const top = all.at(-1);
  if (!top || all.some((tier) => typeof tier?.model !== "string" || tier.model === "")) {
    throw new TypeError("tiers must list at least one model, the cheapest first.");
  }
  for (const { maxComplexity = 1 } of all) checkRange("maxComplexity", maxComplexity, 0, 1);
  return { lower: all.slice(0, -1), top };
}

/** Thrown before anything is spent, where an attempt would go to another model than its tier's. */
export class CannotSwitchError extends TypeError {}

const USE_OBJECTS =
  "The cascade cannot switch a model object by name. List model objects as its tiers, as in " +
  'tiers: [openai("gpt-4o-mini"), openai("gpt-4o")].';
const USE_BODY =
  "The cascade cannot switch the model of a list or a command. Pass { model, messages }, or the command's input, " +
  "and make the call from that inside send.";

/** Stands in for a Vercel model. `send` may replace it with the tier's model, but cannot call it. */
function unusable(model: object, tier: Tier): object {
  const refuse = () => Promise.reject(new CannotSwitchError(USE_OBJECTS));
  const changes: Record<string | symbol, unknown> = { modelId: tier.model, doGenerate: refuse, doStream: refuse };
  return new Proxy(changes, {
    get: (_, key) => (Object.hasOwn(changes, key) ? changes[key] : Reflect.get(model, key)),
    has: (_, key) => key in model,
  });
}

export interface Attempting {
  readonly tier: Tier;
  readonly isTop: boolean;
  /** Whether `send` has a parameter for the tier, and so may choose the model itself. */
  readonly sendTakesTier: boolean;
}

/** The request with the tier's model. A model object holds its address and its middleware, so it is never renamed. */
export function withModel<Request extends object>(
  request: Request,
  { tier, isTop, sendTakesTier }: Attempting,
): Request {
  const leaveToSend = (advice: string): Request => {
    if (sendTakesTier) return request;
    throw new CannotSwitchError(advice);
  };
  if (Array.isArray(request) || "resolveMiddleware" in request) return leaveToSend(USE_BODY);
  // Bedrock calls it `modelId`.
  if ("modelId" in request) return { ...request, modelId: tier.model };
  const model = "model" in request ? request.model : undefined;
  if (tier.instance || !isObject(model)) return { ...request, model: tier.instance ?? tier.model };
  if (isTop && nameOf(model) === tier.model) return request;
  return "doGenerate" in model ? { ...request, model: unusable(model, tier) } : leaveToSend(USE_OBJECTS);
}
