import { z } from "zod";
import { ROLES, type Role, tenantProblemOf } from "./caller.ts";
import { expirySchema } from "./expiry.ts";

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);
}

/** YAML reads an id of digits as a number. */
const idSchema = z.preprocess((value) => (Number.isSafeInteger(value) ? String(value) : value), z.string().min(1));

function checkTenant({ role, tenant }: { role: Role; tenant?: string }, context: z.RefinementCtx): void {
  const message = tenantProblemOf(role, tenant);
  if (message) context.addIssue({ code: "custom", message, path: ["tenant"] });
}

const exactlyOne = (...values: unknown[]): boolean => values.filter((value) => value !== undefined).length === 1;

const declaredKeySchema = z
  .strictObject({
    name: z.string().regex(/^[\w.@-]{1,100}$/, "must be up to 100 letters, digits and the signs _ . @ -"),
    role: z.enum(ROLES),
    tenant: idSchema.optional(),
    secret: z.string().optional(),
    secret_file: z.string().min(1).optional(),
    expires: expirySchema.optional(),
  })
  .superRefine(checkTenant)
  .refine((key) => exactlyOne(key.secret, key.secret_file), "needs either secret or secret_file");

export type DeclaredKey = z.output<typeof declaredKeySchema>;

function isSafeAddress(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  const isSecure = protocol === "https:" || (protocol === "http:" && isLoopback(hostname));
  return isSecure && username + password === "" && !/[?#]/.test(text);
}

const addressSchema = z
  .string()
  .refine(isSafeAddress, "must be an https address with no query; http is taken on loopback only");

const groupSchema = z
  .strictObject({ group: idSchema, role: z.enum(ROLES).exclude(["ingest"]), tenant: idSchema.optional() })
  .superRefine(checkTenant);

const oidcSchema = z
  .strictObject({
    issuer: addressSchema,
    client_id: idSchema,
    client_secret: z.string().min(1).optional(),
    client_secret_file: z.string().min(1).optional(),
    client_auth: z.enum(["client_secret_post", "client_secret_basic"]).optional(),
    // It ends in a slash, so that paths can be resolved below it.
    public_url: addressSchema.transform((text) => new URL(text).href.replace(/\/*$/, "/")),
    scopes: z.array(z.string().regex(/^\S+$/, "must be one scope")).default(["email", "profile"]),
    groups_claim: z.string().min(1).default("groups"),
    groups: z.array(groupSchema).min(1, "must give at least one group a role"),
    session_hours: z.number().positive().max(720).default(8),
  })
  .refine(
    (oidc) => exactlyOne(oidc.client_secret, oidc.client_secret_file),
    "needs either client_secret or client_secret_file",
  );

export type OidcConfig = z.output<typeof oidcSchema>;

export const accessConfig = z
  .strictObject({
    require_keys: z.boolean().default(false),
    allowed_hosts: z.array(z.string().toLowerCase()).default([]),
    keys: z
      .array(declaredKeySchema)
      .refine((keys) => new Set(keys.map(({ name }) => name)).size === keys.length, "two keys have the same name")
      .default([]),
    oidc: oidcSchema.optional(),
  })
  .prefault({});

export type AccessConfig = z.output<typeof accessConfig>;

/** Single sign-on would mean nothing if a caller with no session saw everything, so it turns keys on. */
export const areKeysRequired = ({ access, host }: { access: AccessConfig; host: string }): boolean =>
  access.require_keys || access.oidc !== undefined || !isLoopback(host);
