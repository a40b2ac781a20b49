// What is read of the claims that a provider makes about a person.

export type Claims = Readonly<Record<string, unknown>>;

const NAME_LENGTH_MAX = 200;

const memberOf = (value: unknown, name: string): unknown =>
  typeof value === "object" && value !== null && Object.hasOwn(value, name) ? (value as Claims)[name] : undefined;

/**
 * Gives null if there is no such claim. A name with dots is first taken whole, as Auth0's claims are named by URLs,
 * and then as a path, as for Keycloak's `realm_access.roles`. Some providers give a single group without a list.
 */
export function groupsIn(claims: Claims, name: string): string[] | null {
  const value = memberOf(claims, name) ?? name.split(".").reduce<unknown>(memberOf, claims);
  if (value === undefined || value === null) return null;
  return [value].flat().flatMap((group) => (["string", "number"].includes(typeof group) ? [String(group)] : []));
}

/** Entra ID leaves the groups out for a person who has very many, and says where they could be fetched. */
export const isHeldElsewhere = (claims: Claims, name: string): boolean =>
  memberOf(claims._claim_names, name) !== undefined;

/** Text from the provider goes into Postgres, logs and terminals. */
export const plainText = (text: string): string =>
  text.slice(0, NAME_LENGTH_MAX).replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, "\ufffd");

export function nameIn(claims: Claims): string | null {
  const email = claims.email_verified === false ? undefined : claims.email;
  const name = [email, claims.preferred_username, claims.name].find((one) => typeof one === "string" && one !== "");
  return name === undefined ? null : plainText(String(name));
}
