import { UserError } from "../errors.ts";

export const ROLES = ["ingest", "read", "admin", "platform", "auditor", "customer"] as const;
export type Role = (typeof ROLES)[number];

/** What a route or an action can ask for. `http/admission.ts` says which routes the other two roles may call. */
export type NeededRole = Exclude<Role, "auditor" | "customer">;

export const DEFAULT_TENANT = "default";

/** A role that a person's groups give them, with the tenant that the configuration names for it. */
export interface Grant {
  readonly id: string;
  readonly role: Role;
  readonly tenant: string | null;
}

/** Someone who is signed in by single sign-on. They act under one of their grants at a time. */
export interface Person {
  readonly name: string;
  readonly expiresAt: Date;
  readonly grantId: string;
  readonly grants: readonly Grant[];
}

/** Who is asking. Without keys, on loopback, that is a platform caller named "local". */
export interface Caller {
  /** For the audit log. */
  readonly name: string;
  readonly keyId: string | null;
  readonly role: Role;
  /** The tenant that the key forces on every span it sends, or null if its spans may name their own. */
  readonly boundTenant: string | null;
  /**
   * The one tenant whose data the caller may read and manage, or null for all of them. Null means the platform or an
   * auditor, and in a route that is not a GET only the platform.
   */
  readonly tenantId: string | null;
  readonly spansPerSecond: number | null;
  readonly person?: Person;
}

export const LOCAL_CALLER: Caller = {
  name: "local",
  keyId: null,
  role: "platform",
  boundTenant: null,
  tenantId: null,
  spansPerSecond: null,
};

const seesEveryTenant = (role: Role): boolean => role === "platform" || role === "auditor";

/** What a role and the tenant that was named with it, if any, come to. */
export const tenantsOf = (role: Role, tenant: string | null): Pick<Caller, "boundTenant" | "tenantId"> => ({
  boundTenant: tenant,
  tenantId: seesEveryTenant(role) ? null : (tenant ?? DEFAULT_TENANT),
});

/** Why a role cannot be given with this tenant, or without one. */
export function tenantProblemOf(role: Role, tenant: string | undefined): string | null {
  if (seesEveryTenant(role) && tenant !== undefined) {
    return `The ${role} role sees every tenant: drop the tenant, or use the ${role === "platform" ? "admin" : "read"} role.`;
  }
  if (role === "customer" && !tenant) return "The customer role sees one tenant: name it.";
  return tenant === "" ? "The tenant is empty: name one, or leave it out." : null;
}

const GRANTS: Record<Role, readonly NeededRole[]> = {
  ingest: ["ingest"],
  read: ["read"],
  admin: ["ingest", "read", "admin"],
  platform: ["ingest", "read", "admin", "platform"],
  auditor: ["read"],
  customer: [],
};

export function requireRole(caller: Caller, needed: NeededRole): void {
  if (GRANTS[caller.role].includes(needed)) return;
  const message = caller.person
    ? `This needs the ${needed} role; your role is ${caller.role}.`
    : `This needs a key with the ${needed} role; this key's role is ${caller.role}.`;
  throw new UserError("forbidden", message, 403);
}

/** The tenant that a request is about: the caller's own, or for one who sees them all the one asked for (null: all). */
export function tenantScope(caller: Caller, asked?: string | null): string | null {
  if (caller.tenantId === null) return asked ?? null;
  if (asked != null && asked !== caller.tenantId) {
    throw new UserError("forbidden", "This key belongs to another tenant than the one asked for.", 403);
  }
  return caller.tenantId;
}
