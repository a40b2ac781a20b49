import { safely, warn } from "../log.ts";
import { isJson, object } from "../protocols/json.ts";
import { instrumentAwsClient } from "./bedrock.ts";
import { patchGoogleClient, patchSdkClient } from "./own-fetch.ts";

/**
 * Instruments a client of OpenAI, Anthropic, Google or Bedrock in place, and returns it. It is for where no module
 * can be patched, as in a bundle. A client that is instrumented already is still recorded once.
 */
export function instrument<Client extends object>(client: Client): Client {
  safely("instrument a client", () => {
    const fields = client as Record<string, unknown>;
    if (isJson(fields.middlewareStack)) instrumentAwsClient(fields);
    else if (typeof fields.fetchWithTimeout === "function") patchSdkClient(client.constructor);
    else if (isJson(fields.apiClient)) patchGoogleClient(object(fields.apiClient).constructor);
    else warn("instrument() does not know this client. Give it instrumentFetch() as its fetch, or use recordUsage().");
  });
  return client;
}
