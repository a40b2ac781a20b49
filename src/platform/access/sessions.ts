import type { IncomingHttpHeaders } from "node:http";
import { UserError } from "../errors.ts";
import type { Queryable } from "../postgres/database.ts";
import { type Caller, tenantsOf } from "./caller.ts";
import type { OidcConfig } from "./config.ts";
import { Cookies } from "./cookies.ts";
import { grantsOf } from "./grants.ts";
import { actorOf, findSession, type StoredSession } from "./session-store.ts";

export const SESSION_COOKIE = "session";

/** Names the grant that a request uses. Each tab sends its own, so a choice in one never redirects another's changes. */
const GRANT_HEADER = "spanledger-as";

export interface RequestHead {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
}

/** Turns the cookie of a person who has signed in into a caller. */
export class Sessions {
  readonly config: OidcConfig;
  readonly cookies: Cookies;
  readonly #db: Queryable;
  /** A page's requests come together, and share a look-up. None is kept, so a session ends at once on every replica. */
  readonly #lookUps = new Map<string, Promise<StoredSession | undefined>>();

  constructor(db: Queryable, config: OidcConfig) {
    this.#db = db;
    this.config = config;
    this.cookies = new Cookies(config.public_url);
  }

  secretIn(headers: IncomingHttpHeaders): string | undefined {
    return this.cookies.read(headers).get(SESSION_COOKIE);
  }

  /**
   * A browser adds the cookie to requests that other pages make too, and SameSite does not stop those of another
   * subdomain or port. Every browser names the page's origin when it sends a change.
   */
  refuseOtherSites({ method, headers }: RequestHead): void {
    const { origin, "sec-fetch-site": site = "none" } = headers;
    const own = new URL(this.config.public_url).origin;
    const isOwnOrigin = origin === own || (origin === undefined && (method === "GET" || method === "HEAD"));
    if (isOwnOrigin && (site === "same-origin" || site === "none")) return;
    throw new UserError("cross_site", `A session works only from the console's own pages, at ${own}.`, 403);
  }

  /** Gives null if the request has no session's cookie. */
  async authenticate(request: RequestHead): Promise<Caller | null> {
    const secret = this.secretIn(request.headers);
    if (secret === undefined) return null;
    this.refuseOtherSites(request);
    const session = await this.#lookUp(secret);
    if (session?.issuer !== this.config.issuer) {
      throw new UserError("session_ended", "Your session has ended. Sign in again.", 401);
    }
    const grants = grantsOf(this.config.groups, session.groups);
    const chosen = request.headers[GRANT_HEADER];
    const grant = chosen === undefined ? grants[0] : grants.find(({ id }) => id === chosen);
    if (!grant) throw new UserError("session_ended", "Your groups do not give you this role. Sign in again.", 401);
    return {
      name: actorOf(session),
      keyId: null,
      role: grant.role,
      ...tenantsOf(grant.role, grant.tenant),
      spansPerSecond: null,
      person: { name: session.name, expiresAt: session.expires_at, grantId: grant.id, grants },
    };
  }

  #lookUp(secret: string): Promise<StoredSession | undefined> {
    const lookUp =
      this.#lookUps.get(secret) ?? findSession(this.#db, secret).finally(() => this.#lookUps.delete(secret));
    this.#lookUps.set(secret, lookUp);
    return lookUp;
  }
}
