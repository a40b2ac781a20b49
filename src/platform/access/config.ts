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
    name: z
      .string()
      .regex(/^[\w.@-]{1,100}$/, "must be up to 100 letters, digits and the signs _ . @ -")
      .describe("A unique name, of up to 100 letters, digits and the signs `_ . @ -`."),
    role: z.enum(ROLES).describe("What the key may do."),
    tenant: idSchema.optional().describe("Binds the key to this tenant."),
    secret: z
      .string()
      .optional()
      .describe("The key itself, of at least 32 random characters. Give this or `secret_file`."),
    secret_file: z.string().min(1).optional().describe("A file that holds the key."),
    expires: expirySchema.optional().describe("The key's last day in UTC, or the instant at which it ends."),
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
  .strictObject({
    group: idSchema.describe("The group's exact name at the provider."),
    role: z.enum(ROLES).exclude(["ingest"]).describe("The role that its members get."),
    tenant: idSchema.optional().describe("Binds that role to this tenant."),
  })
  .superRefine(checkTenant);

const oidcSchema = z
  .strictObject({
    issuer: addressSchema.describe(
      "The provider's address, without `/.well-known/openid-configuration`. It must be `https`, except on loopback.",
    ),
    client_id: idSchema.describe("The client id from the provider."),
    client_secret: z
      .string()
      .min(1)
      .optional()
      .describe("The client secret from the provider. Give this or `client_secret_file`."),
    client_secret_file: z
      .string()
      .min(1)
      .optional()
      .describe("A file that holds the client secret. It is read when a replica starts."),
    client_auth: z
      .enum(["client_secret_post", "client_secret_basic"])
      .optional()
      .describe(
        "How the secret is sent. Without it, `client_secret_post` is used if the provider lists it, and otherwise `client_secret_basic`.",
      ),
    // It ends in a slash, so that paths can be resolved below it.
    public_url: addressSchema
      .transform((text) => new URL(text).href.replace(/\/*$/, "/"))
      .describe(
        "The console's address in a browser, with its path if a proxy gives it one. It must be `https`, except on loopback.",
      ),
    scopes: z
      .array(z.string().regex(/^\S+$/, "must be one scope"))
      .default(["email", "profile"])
      .describe("The scopes to ask for beside `openid`. Add `groups` if your provider needs it."),
    groups_claim: z
      .string()
      .min(1)
      .default("groups")
      .describe("The claim that lists a person's groups, or a path such as `realm_access.roles`."),
    groups: z
      .array(groupSchema)
      .min(1, "must give at least one group a role")
      .describe("Which of the provider's groups get which role."),
    session_hours: z.number().positive().max(720).default(8).describe("How long a sign-in lasts, used or not."),
  })
  .refine(
    (oidc) => exactlyOne(oidc.client_secret, oidc.client_secret_file),
    "needs either client_secret or client_secret_file",
  );

export type OidcConfig = z.output<typeof oidcSchema>;

export const accessConfig = z
  .strictObject({
    require_keys: z
      .boolean()
      .default(false)
      .describe("Asks for keys on loopback too. Set it behind a reverse proxy on the same machine."),
    allowed_hosts: z
      .array(z.string().toLowerCase())
      .default([])
      .describe("Further `Host` names to accept while no keys are required."),
    keys: z
      .array(declaredKeySchema)
      .refine((keys) => new Set(keys.map(({ name }) => name)).size === keys.length, "two keys have the same name")
      .default([])
      .describe("Keys whose secrets come from the environment or from files."),
    oidc: oidcSchema.optional().describe("Turns on single sign-on by OpenID Connect, and makes keys required."),
  })
  .prefault({});

export type AccessConfig = z.output<typeof accessConfig>;

/** Single sign-on would mean nothing if a caller with no session saw everything, so it turns keys on. */
export const areKeysRequired = ({ access, host }: { access: AccessConfig; host: string }): boolean =>
  access.require_keys || access.oidc !== undefined || !isLoopback(host);
