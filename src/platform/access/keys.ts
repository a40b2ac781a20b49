import { randomBytes } from "node:crypto";
import { UserError } from "../errors.ts";
import type { Database, Queryable } from "../postgres/database.ts";
import { audit } from "./audit.ts";
import { type Role, tenantProblemOf } from "./caller.ts";
import { hashOf } from "./secrets.ts";

export const KEY_PREFIX = "slk_";

/** What a key may do and until when, whether it is stored or declared in the configuration. */
export interface KeyTerms {
  readonly id: string;
  readonly name: string;
  readonly role: Role;
  readonly tenant_id: string | null;
  readonly spans_per_second: number | null;
  readonly expires_at: Date | null;
}

export interface ApiKey extends KeyTerms {
  readonly created_at: Date;
  readonly revoked_at: Date | null;
}

export interface NewKey {
  readonly role: Role;
  readonly name?: string;
  readonly tenant?: string;
  readonly spansPerSecond?: number;
  readonly expiresAt?: Date;
}

const COLUMNS = "id, name, role, tenant_id, spans_per_second, expires_at, created_at, revoked_at";

/** The secret is returned once. Only its hash is stored. */
export async function createKey(db: Database, key: NewKey, actor: string): Promise<{ id: string; secret: string }> {
  const problem = tenantProblemOf(key.role, key.tenant);
  if (problem) throw new UserError("bad_key", problem);
  const id = randomBytes(6).toString("hex");
  const secret = KEY_PREFIX + randomBytes(32).toString("hex");
  await db.transaction(async (tx) => {
    await tx.query(
      `insert into api_keys (id, secret_hash, name, role, tenant_id, spans_per_second, expires_at)
       values ($1, $2, $3, $4, $5, $6, $7)`,
      [
        id,
        hashOf(secret),
        key.name ?? key.role,
        key.role,
        key.tenant ?? null,
        key.spansPerSecond ?? null,
        key.expiresAt ?? null,
      ],
    );
    const detail = { id, role: key.role, ...(key.expiresAt && { expires_at: key.expiresAt }) };
    await audit(tx, { actor, tenantId: key.tenant ?? null, action: "key.created", detail });
  });
  return { id, secret };
}

export async function listKeys(db: Queryable): Promise<ApiKey[]> {
  return (await db.query<ApiKey>(`select ${COLUMNS} from api_keys order by created_at, id`)).rows;
}

export async function findKey(db: Queryable, secret: string): Promise<ApiKey | undefined> {
  const sql = `select ${COLUMNS} from api_keys where secret_hash = $1 and revoked_at is null`;
  return (await db.query<ApiKey>(sql, [hashOf(secret)])).rows[0];
}

export async function revokeKey(db: Database, id: string, actor: string): Promise<void> {
  await db.transaction(async (tx) => {
    const sql = `update api_keys set revoked_at = coalesce(revoked_at, now()) where id = $1 returning ${COLUMNS}`;
    const [key] = (await tx.query<ApiKey>(sql, [id])).rows;
    if (!key) throw new UserError("no_such_key", 'No key has that id: "spanledger keys list" shows the ids.', 404);
    await audit(tx, { actor, tenantId: key.tenant_id, action: "key.revoked", detail: { id } });
  });
}
