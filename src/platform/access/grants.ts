import { type Grant, type Role, tenantsOf } from "./caller.ts";
import type { OidcConfig } from "./config.ts";

/** The roles that each one makes needless, in the order in which they are offered. */
const INCLUDED = new Map<Role, readonly Role[]>([
  ["platform", ["auditor", "admin", "read", "customer"]],
  ["auditor", ["read", "customer"]],
  ["admin", ["read", "customer"]],
  ["read", ["customer"]],
  ["customer", []],
]);
const ORDER = [...INCLUDED.keys()];

const tenantOf = ({ role, tenant }: Grant): string | null => tenantsOf(role, tenant).tenantId;

const includes = (wide: Grant, narrow: Grant): boolean =>
  Boolean(INCLUDED.get(wide.role)?.includes(narrow.role)) && [null, tenantOf(narrow)].includes(tenantOf(wide));

/**
 * What a person in these groups may act as, the widest first. Grants are never merged: an admin of one tenant who
 * may read another would otherwise become an admin of both.
 */
export function grantsOf(config: OidcConfig["groups"], groups: readonly string[]): Grant[] {
  const matched = config
    .filter(({ group }) => groups.includes(group))
    .map(({ role, tenant = null }): Grant => ({ id: `${role}:${encodeURIComponent(tenant ?? "")}`, role, tenant }));
  const distinct = [...new Map(matched.map((grant) => [grant.id, grant])).values()];
  return distinct
    .filter((grant) => !distinct.some((other) => includes(other, grant)))
    .sort((a, b) => ORDER.indexOf(a.role) - ORDER.indexOf(b.role));
}
