import { type Command, Option } from "commander";
import { z } from "zod";
import { ROLES, type Role } from "../platform/access/caller.ts";
import { termsOf } from "../platform/access/declared-keys.ts";
import { hasExpired, newExpirySchema } from "../platform/access/expiry.ts";
import { type ApiKey, createKey, type KeyTerms, listKeys, revokeKey } from "../platform/access/keys.ts";
import { UserError } from "../platform/errors.ts";
import { validate } from "../platform/validate.ts";
import { type Cell, formatTable } from "./table.ts";
import { commandActor, withApp, withExistingLedger } from "./with-app.ts";

const rateSchema = z.coerce.number().int().min(1).max(100_000_000).optional();

interface CreateOptions {
  readonly role: Role;
  readonly tenant?: string;
  readonly name?: string;
  readonly rateLimit?: string;
  readonly expires?: string;
}

const LIST_HEADER = ["id", "name", "role", "tenant", "spans/s", "created", "revoked", "expires", "state"];

/** A key of the configuration has no time of making, and cannot be revoked. */
const listRow = (key: KeyTerms & Partial<ApiKey>): Cell[] => [
  key.id,
  key.name,
  key.role,
  key.tenant_id,
  key.spans_per_second,
  key.created_at,
  key.revoked_at,
  key.expires_at,
  key.revoked_at ? "revoked" : hasExpired(key.expires_at) ? "expired" : "active",
];

export function addKeysCommands(program: Command): void {
  const keys = program.command("keys").description("manage API keys");
  keys
    .command("create")
    .description("make a key and print it, once")
    .addOption(new Option("--role <role>", "what the key may do").choices(ROLES).default("ingest"))
    .option("--tenant <id>", "force this tenant on all that the key writes and reads")
    .option("--name <name>", "a name for lists and the audit log")
    .option("--rate-limit <spans>", "spans a second that each replica takes from this key")
    .option("--expires <when>", "a lifetime such as 90d or 12h, its last day in UTC, or an instant")
    .action((options: CreateOptions, command: Command) => {
      const spansPerSecond = validate(rateSchema, options.rateLimit, "--rate-limit");
      const expiresAt = validate(newExpirySchema.optional(), options.expires, "--expires");
      return withApp(command, async ({ db }) => {
        const { id, secret } = await createKey(db, { ...options, spansPerSecond, expiresAt }, commandActor());
        console.log(secret);
        console.error(`Made ${options.role} key ${id}. Keep it now: it cannot be shown again.`);
        if (expiresAt) console.error(`It expires at ${expiresAt.toISOString()}.`);
        if (options.role === "read" && options.tenant === undefined) {
          console.error('It sees only the tenant "default". To read every tenant, use --role auditor.');
        }
      });
    });
  keys
    .command("list")
    .description("list keys, without their secrets")
    .action((_options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db, config }) => {
        const all = [...(await listKeys(db)), ...config.access.keys.map(termsOf)];
        console.log(formatTable(LIST_HEADER, all.map(listRow)));
      }),
    );
  keys
    .command("revoke <id>")
    .description("revoke a key; every replica refuses it within a second")
    .action((id: string, _options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db, config }) => {
        if (config.access.keys.some((key) => termsOf(key).id === id || key.name === id)) {
          const message =
            "This key is declared in the configuration: take it out of access.keys, and restart every replica.";
          throw new UserError("declared_key", message);
        }
        await revokeKey(db, id, commandActor());
        console.log(`Revoked key ${id}.`);
      }),
    );
}
