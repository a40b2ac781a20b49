// Keys of the configuration are never stored. Each replica knows those that it was started with, so a key that is
// taken out of the file cannot outlive it, and replicas with two versions of the file do not undo each other.

import { UserError } from "../errors.ts";
import type { Queryable } from "../postgres/database.ts";
import type { DeclaredKey } from "./config.ts";
import { findKey, type KeyTerms } from "./keys.ts";
import { hashOf, readSecret, weaknessOf } from "./secrets.ts";

export const termsOf = ({ name, role, tenant, expires }: DeclaredKey): KeyTerms => ({
  // Apps cache what they were told under the key's id, so the id changes with what the key may see.
  id: `config-${hashOf(JSON.stringify([name, role, tenant])).toString("hex", 0, 4)}`,
  name,
  role,
  tenant_id: tenant ?? null,
  spans_per_second: null,
  expires_at: expires ?? null,
});

/** Reads and checks the secrets, and gives each key under the hash of its secret, in hexadecimal. */
export async function readDeclaredKeys(db: Queryable, keys: readonly DeclaredKey[]): Promise<Map<string, KeyTerms>> {
  const byHash = new Map<string, KeyTerms>();
  for (const key of keys) {
    const secret = await readSecret(key.secret, key.secret_file, `secret of the key ${key.name} in`);
    const hash = hashOf(secret).toString("hex");
    const twin = byHash.get(hash) ?? (await findKey(db, secret));
    // With one secret for two keys, ending one of them would leave the secret working.
    const problem = weaknessOf(secret) ?? (twin && `is also that of the key ${twin.name} (${twin.id})`);
    if (problem) {
      const advice = 'Make one with "openssl rand -hex 32".';
      throw new UserError("bad_config", `The secret of the key ${key.name} in access.keys ${problem}. ${advice}`);
    }
    byHash.set(hash, termsOf(key));
  }
  return byHash;
}
