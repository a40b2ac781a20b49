import type * as OpenId from "openid-client";
import type { OidcConfig } from "../../platform/access/config.ts";
import { readSecret } from "../../platform/access/secrets.ts";
import { errorMessage, UserError } from "../../platform/errors.ts";
import { type Claims, groupsIn, nameIn, plainText } from "./claims.ts";

const TIMEOUT_SECONDS = 10;
const DISCOVERY_KEPT_MS = 3_600_000;

export const CALLBACK_PATH = "/auth/callback";

/** The random values that tie the provider's answer to the browser that asked. */
export interface Proofs {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

/** Commands, and servers without single sign-on, do not pay for loading it. */
const library = (): Promise<typeof OpenId> => import("openid-client");

/** The cause of a failed exchange with the provider, in the provider's own words where it gave any. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return errorMessage(error);
  const { error: code, error_description: description, status } = error as Error & Claims;
  if (typeof code === "string") return plainText(description ? `${code}: ${description}` : code);
  if (status === 401) return "it does not accept the client's id and secret";
  return plainText(error.cause instanceof Error ? `${error.message}: ${errorMessage(error.cause)}` : error.message);
}

/** The OpenID provider, as its client sees it. Nothing but a sign-in ever waits for it. */
export class Provider {
  readonly #config: OidcConfig;
  #secret = "";
  #discovered: { client: Promise<OpenId.Configuration>; untilMs: number } | undefined;

  constructor(config: OidcConfig) {
    this.#config = config;
  }

  async readSecret(): Promise<void> {
    this.#secret = await readSecret(this.#config.client_secret, this.#config.client_secret_file, "client secret in");
    if (this.#secret === "") throw new UserError("bad_config", "The client secret of access.oidc is empty.");
  }

  /** Reads the provider's metadata. A failure is not kept, so the next sign-in tries again. */
  discover(): Promise<OpenId.Configuration> {
    if (!this.#discovered || this.#discovered.untilMs < Date.now()) {
      const client = this.#discover().catch((error: unknown) => {
        this.#discovered = undefined;
        const message = `The sign-in provider at ${this.#config.issuer} cannot be used just now (${causeOf(error)}).`;
        throw new UserError("provider_unavailable", message, 503);
      });
      this.#discovered = { client, untilMs: Date.now() + DISCOVERY_KEPT_MS };
    }
    return this.#discovered.client;
  }

  async #discover(): Promise<OpenId.Configuration> {
    const openId = await library();
    const { issuer, client_id, client_auth } = this.#config;
    const authenticate: OpenId.ClientAuth = (server, ...request) => {
      // Providers disagree on how a secret is encoded in a header, so the body is used wherever it is taken.
      const isInBody = client_auth
        ? client_auth === "client_secret_post"
        : server.token_endpoint_auth_methods_supported?.includes("client_secret_post");
      return (isInBody ? openId.ClientSecretPost : openId.ClientSecretBasic)(this.#secret)(server, ...request);
    };
    // The configuration allows http on loopback only.
    const execute = new URL(issuer).protocol === "http:" ? [openId.allowInsecureRequests] : [];
    return openId.discovery(new URL(issuer), client_id, undefined, authenticate, { execute, timeout: TIMEOUT_SECONDS });
  }

  get #callback(): URL {
    return new URL(`.${CALLBACK_PATH}`, this.#config.public_url);
  }

  /** Where to send the browser. With `askAgain` the provider asks who it is, even if it knows. */
  async begin(askAgain: boolean): Promise<{ url: URL; proofs: Proofs }> {
    const [openId, client] = [await library(), await this.discover()];
    const [state, nonce, verifier] = [openId.randomState(), openId.randomNonce(), openId.randomPKCECodeVerifier()];
    const url = openId.buildAuthorizationUrl(client, {
      redirect_uri: this.#callback.href,
      scope: [...new Set(["openid", ...this.#config.scopes])].join(" "),
      state,
      nonce,
      code_challenge: await openId.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
      ...(askAgain && { prompt: "login" }),
    });
    return { url, proofs: { state, nonce, verifier } };
  }

  /** Checks the provider's answer, which is the callback's query, and gives the claims. No token is kept. */
  async finish(answer: URLSearchParams, { state, nonce, verifier }: Proofs): Promise<Claims & { sub: string }> {
    const [openId, client] = [await library(), await this.discover()];
    try {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
      const tokens = await openId.authorizationCodeGrant(client, new URL(`?${answer}`, this.#callback), checks);
      const claims = tokens.claims();
      if (!claims) throw new Error("it gave no ID token");
      // Many providers keep the ID token small, and give the rest only when they are asked.
      const isWhole = groupsIn(claims, this.#config.groups_claim) !== null && nameIn(claims) !== null;
      if (isWhole || !client.serverMetadata().userinfo_endpoint) return claims;
      return { ...(await openId.fetchUserInfo(client, tokens.access_token, claims.sub)), ...claims };
    } catch (error) {
      throw new UserError("sign_in_failed", `The provider did not sign you in (${causeOf(error)}).`);
    }
  }
}
