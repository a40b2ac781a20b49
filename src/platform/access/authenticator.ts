import { UserError } from "../errors.ts";
import { isUnavailable, type Queryable } from "../postgres/database.ts";
import { type Caller, LOCAL_CALLER, tenantsOf } from "./caller.ts";
import type { DeclaredKey } from "./config.ts";
import { readDeclaredKeys } from "./declared-keys.ts";
import { hasExpired } from "./expiry.ts";
import { findKey, KEY_PREFIX, type KeyTerms } from "./keys.ts";
import { hashOf } from "./secrets.ts";
import type { RequestHead, Sessions } from "./sessions.ts";

/** How long a replica trusts a key without asking the database, and so how long a revoked key may still work. */
const KEY_CACHE_MS = 1_000;

/** Langfuse's SDKs can only send Basic credentials, so the key is also taken as the password. */
function secretOf(authorization: string): string | undefined {
  const [, scheme, value = ""] = /^\s*(bearer|basic)\s+(\S+)\s*$/i.exec(authorization) ?? [];
  if (scheme === undefined) return undefined;
  return scheme.toLowerCase() === "bearer" ? value : Buffer.from(value, "base64").toString().split(":").at(-1);
}

function callerWith(key: KeyTerms): Caller {
  if (hasExpired(key.expires_at)) {
    throw new UserError("key_expired", `This key expired at ${key.expires_at?.toISOString()}. Ask for a new one.`, 401);
  }
  return {
    name: `${key.name} (${key.id})`,
    keyId: key.id,
    role: key.role,
    ...tenantsOf(key.role, key.tenant_id),
    spansPerSecond: key.spans_per_second,
  };
}

const unknownKey = (): UserError => new UserError("key_invalid", "This key is unknown or has been revoked.", 401);

export class Authenticator {
  readonly keysRequired: boolean;
  /** Null unless single sign-on is configured. */
  readonly sessions: Sessions | null;
  readonly #db: Queryable;
  #declared: ReadonlyMap<string, KeyTerms> = new Map();
  readonly #known = new Map<string, { key: KeyTerms; trustedUntilMs: number }>();
  /** Requests that come with one key at one moment share a look-up, so that a burst takes one connection. */
  readonly #lookUps = new Map<string, Promise<KeyTerms>>();

  constructor(db: Queryable, keysRequired: boolean, sessions: Sessions | null = null) {
    this.sessions = sessions;
    this.#db = db;
    this.keysRequired = keysRequired;
  }

  /** Takes the keys of the configuration. Only a server does, so a command needs none of their files. */
  async declare(keys: readonly DeclaredKey[]): Promise<void> {
    this.#declared = await readDeclaredKeys(this.#db, keys);
  }

  /** For HTTP, where a person's session can stand in for a key. A key that is sent as well goes first. */
  async authenticateRequest(request: RequestHead): Promise<Caller> {
    const { authorization } = request.headers;
    const person = this.sessions && !this.#holdsKey(authorization) && (await this.sessions.authenticate(request));
    return person || this.authenticate(authorization);
  }

  /** A proxy in front may have its own use for the header. */
  #holdsKey(authorization = ""): boolean {
    const secret = secretOf(authorization);
    return secret !== undefined && (secret.startsWith(KEY_PREFIX) || this.#declaredKey(secret) !== undefined);
  }

  /** Turns an Authorization header into a caller, or throws a 401. */
  async authenticate(authorization: string | undefined): Promise<Caller> {
    const secret = secretOf(authorization ?? "");
    const key =
      secret && (this.#declaredKey(secret) ?? (secret.startsWith(KEY_PREFIX) && (await this.#storedKey(secret))));
    if (key) return callerWith(key);
    // An exporter may still carry the credentials of the backend it used to send to.
    if (!this.keysRequired) return LOCAL_CALLER;
    // A declared key can have any form, so anything may have been one.
    if (secret && this.#declared.size > 0) throw unknownKey();
    const message = 'Send "Authorization: Bearer KEY", with a key from "spanledger keys create".';
    throw new UserError("key_required", message, 401);
  }

  #declaredKey(secret: string): KeyTerms | undefined {
    return this.#declared.size > 0 ? this.#declared.get(hashOf(secret).toString("hex")) : undefined;
  }

  async #storedKey(secret: string): Promise<KeyTerms> {
    const known = this.#known.get(secret);
    if (known && known.trustedUntilMs > Date.now()) return known.key;
    try {
      const lookUp = this.#lookUps.get(secret) ?? this.#lookUp(secret).finally(() => this.#lookUps.delete(secret));
      this.#lookUps.set(secret, lookUp);
      return await lookUp;
    } catch (error) {
      // With the database away there is no data to protect, and Prometheus must still see the server's health.
      if (known && isUnavailable(error)) return known.key;
      throw error;
    }
  }

  async #lookUp(secret: string): Promise<KeyTerms> {
    const key = await findKey(this.#db, secret);
    if (!key) {
      this.#known.delete(secret);
      throw unknownKey();
    }
    this.#known.set(secret, { key, trustedUntilMs: Date.now() + KEY_CACHE_MS });
    return key;
  }
}
