import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { cleanUp } from "./cleanup.ts";

export const CLIENT = { client_id: "spanledger", client_secret: randomBytes(24).toString("base64") };

/** Serves on a free port of loopback until the test ends, and gives the port. */
export async function serveOnLoopback(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  cleanUp(() => {
    server.closeAllConnections();
    server.close();
  });
  return (server.address() as AddressInfo).port;
}

const FORM = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
<form method="post"><label>Account <input name="account"></label>
<button>Continue</button><button name="cancel" value="yes">Cancel</button></form>`;

/**
 * A real OpenID provider, which knows the accounts in `claims` and asks for no password. Its own pages would load a
 * font from elsewhere, so it has ours. While `state.isDown` it drops every connection.
 */
export async function startProvider(publicUrl: string, claims: Record<string, object>, settings: object = {}) {
  const state = { isDown: false, requests: [] as URL[] };
  const port = await serveOnLoopback(async (request, response) => {
    if (state.isDown) return void request.socket.destroy();
    state.requests.push(new URL(request.url, issuer));
    if (!request.url.startsWith("/interaction/")) return answer(request, response);
    if (request.method === "GET") return void response.setHeader("content-type", "text/html").end(FORM);
    const form = new URLSearchParams(await text(request));
    const result = form.has("cancel") ? { error: "access_denied" } : { login: { accountId: form.get("account") } };
    await provider.interactionFinished(request, response, result);
  });
  const issuer = `http://127.0.0.1:${port}`;
  const provider = new Provider(issuer, {
    clients: [{ ...CLIENT, redirect_uris: [`${publicUrl}/auth/callback`] }],
    jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
    cookies: { keys: [randomBytes(16).toString("hex")] },
    claims: { email: ["email", "email_verified"], profile: ["name", "groups", "realm_access"] },
    pkce: { required: () => true },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    features: { devInteractions: { enabled: false }, rpInitiatedLogout: { enabled: false } },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...claims[sub] }) }),
    // A company's own apps are not asked about.
    async loadExistingGrant({ oidc }) {
      const grant = new oidc.provider.Grant({ clientId: CLIENT.client_id, accountId: oidc.session.accountId });
      grant.addOIDCScope("openid email profile");
      await grant.save();
      return grant;
    },
    renderError(context, failure) {
      context.body = failure;
    },
    ...settings,
  });
  const answer = provider.callback();
  return { issuer, state };
}
