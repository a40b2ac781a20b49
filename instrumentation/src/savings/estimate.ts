import { FIELDS, type Field } from "../attribution/fields.ts";
import { currentAttribution } from "../attribution/scope.ts";
import { ledgerAddress } from "../settings.ts";
import { countInputTokens, type TokenCount } from "./count.ts";
import { isObject, modelOf, outputCapOf } from "./request.ts";

export interface EstimateOptions {
  /** For a request that does not name its model. */
  readonly model?: string;
  /** As the ledger names it. By default the model's name decides. */
  readonly provider?: string;
  /** How far an approximate count of the input may be off, either way; 35 by default. An exact count has no margin. */
  readonly marginPercent?: number;
  /** 5,000 by default. */
  readonly timeoutMs?: number;
}

/** In US dollars. All are null for a model with no price, and the maximum is null if the output has no cap. */
export interface CostRange {
  readonly min_cost_usd: number | null;
  readonly expected_cost_usd: number | null;
  readonly max_cost_usd: number | null;
}

/** The answer of `POST /api/v1/estimate`, and the count that it was asked with. */
export interface Estimate extends CostRange {
  readonly input: TokenCount;
  readonly model: string;
  readonly provider: string | null;
  readonly expected_output_tokens: number;
  readonly expected_output_basis: "task_type_and_model" | "task_type" | "model" | "assumed";
  readonly history_calls: number;
  readonly budget: { id: string; name: string; remaining_usd: number; resets_at: string | null } | null;
  readonly warnings: readonly { code: string; message: string }[];
  readonly alternatives: readonly (CostRange & { model: string; provider: string | null; saving_usd: number })[];
}

/** Counts a request's input here, and asks the ledger what it will cost. Only counts and owners are sent. */
export async function estimateCost(request: object, options: EstimateOptions = {}): Promise<Estimate> {
  const { model = modelOf(request), provider, marginPercent = 35, timeoutMs = 5_000 } = options;
  if (!model) throw new TypeError("The request names no model: pass { model } as the second argument.");
  const input = await countInputTokens(request, model);
  const { tags, ...owners } = currentAttribution();
  const { n: choices = 1, service_tier } = request as { n?: number | null; service_tier?: string };
  const cap = outputCapOf(request);
  const body = {
    ...Object.fromEntries(Object.entries(owners).map(([field, value]) => [FIELDS[field as Field].column, value])),
    tags,
    model,
    provider,
    service_tier,
    input_tokens: input.tokens,
    input_margin_percent: input.exact ? 0 : marginPercent,
    max_output_tokens: cap === undefined ? undefined : cap * (choices ?? 1),
  };
  const { url, headers } = ledgerAddress();
  const response = await fetch(`${url}/api/v1/estimate`, {
    method: "POST",
    headers: { ...headers, "content-type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(timeoutMs),
  }).catch((cause: unknown) => {
    throw new Error("The ledger did not answer a request for an estimate. Check SPANLEDGER_URL.", { cause });
  });
  const answer: unknown = await response.json().catch(() => undefined);
  if (response.ok && isObject(answer)) return { ...(answer as unknown as Estimate), input };
  const reason = isObject(answer) && typeof answer.message === "string" ? ` ${answer.message}` : "";
  throw new Error(`The ledger answered a request for an estimate with ${response.status}.${reason}`);
}
