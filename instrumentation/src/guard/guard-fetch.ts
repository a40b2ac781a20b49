import type { Owners } from "../attribution/fields.ts";
import { headersOf, isSigned, type ModelFetch, requestOf, withBody } from "../wire/request.ts";
import type { BudgetExceededError } from "./error.ts";
import type { Guard } from "./guard.ts";

type Outcome = { fetch: ModelFetch; reservationId: string | undefined } | { refusal: Response };

/** A deployment is not a model's name, and a signed request cannot be changed. */
function canDowngrade(fetch: ModelFetch): boolean {
  const { route, input, init } = fetch;
  if (route.provider === "azure.ai.openai" || typeof init?.body !== "string" || isSigned(fetch)) return false;
  return route.path.model === undefined || requestOf(input) === undefined;
}

function downgraded(fetch: ModelFetch, model: string): ModelFetch {
  const { route } = fetch;
  const request = { ...fetch.request, model };
  if (route.path.model === undefined) {
    const source = JSON.stringify({ ...JSON.parse(fetch.init?.body as string), model });
    return { ...fetch, request, body: JSON.parse(source), init: withBody(fetch, source) };
  }
  const url = new URL(route.url);
  const spelled = route.protocol.path.exec(url.pathname)?.groups?.model as string;
  const at = url.pathname.lastIndexOf(spelled);
  url.pathname = url.pathname.slice(0, at) + encodeURIComponent(model) + url.pathname.slice(at + spelled.length);
  return { ...fetch, request, input: url.href };
}

/**
 * OpenAI's, Anthropic's and Google's SDKs take a `fetch` that rejects for a network failure: they retry it, and the
 * first two wrap the error. So those two get a response that throws the error when they ask whether it is `ok`,
 * which they do outside their retry logic. Should a later version not ask, it is still a final 402.
 */
function refusal(error: BudgetExceededError): Response {
  const body = { error: { type: error.code, code: error.code, message: error.message } };
  const response = Response.json(body, { status: error.status, headers: { "x-should-retry": "false" } });
  return Object.defineProperty(response, "ok", {
    get(): never {
      throw error;
    },
  });
}

/** Checks one request, and returns it as it may be sent. */
export async function guardFetch(guard: Guard, fetch: ModelFetch, owners: Owners): Promise<Outcome> {
  try {
    const { model, reservationId } = await guard.check(fetch.request, fetch.body, owners, canDowngrade(fetch));
    return { fetch: model === undefined ? fetch : downgraded(fetch, model), reservationId };
  } catch (error) {
    const headers = headersOf(fetch);
    const fromSdk =
      headers.has("x-stainless-lang") || /^(\w*OpenAI|Anthropic\w*)\/JS/.test(headers.get("user-agent") ?? "");
    if (fromSdk) return { refusal: refusal(error as BudgetExceededError) };
    throw error;
  }
}
