import { randomBytes } from "node:crypto";
import type { Database, Queryable } from "../postgres/database.ts";
import { audit } from "./audit.ts";
import { hashOf } from "./secrets.ts";

/** Who the provider says that someone is. */
export interface Identity {
  readonly issuer: string;
  readonly subject: string;
  readonly name: string;
  readonly groups: readonly string[];
}

export interface StoredSession extends Identity {
  readonly created_at: Date;
  readonly expires_at: Date;
}

const COLUMNS = "issuer, subject, name, groups, created_at, expires_at";

/** People can often change their name or address at the provider, but never their subject, so the audit log has both. */
export const actorOf = ({ name, subject }: Identity): string => `${name} (sso:${subject})`;

/** Gives the session's secret. Only its hash is stored. */
export async function startSession(db: Database, identity: Identity, lifetimeSeconds: number): Promise<string> {
  const { issuer, subject, name, groups } = identity;
  const secret = randomBytes(32).toString("base64url");
  await db.transaction(async (tx) => {
    await tx.query(
      `insert into console_sessions (secret_hash, issuer, subject, name, groups, expires_at)
       values ($1, $2, $3, $4, $5, now() + make_interval(secs => $6))`,
      [hashOf(secret), issuer, subject, name, groups, lifetimeSeconds],
    );
    await audit(tx, { actor: actorOf(identity), tenantId: null, action: "session.started", detail: { groups } });
  });
  return secret;
}

export async function findSession(db: Queryable, secret: string): Promise<StoredSession | undefined> {
  const sql = `select ${COLUMNS} from console_sessions where secret_hash = $1 and expires_at > now()`;
  return (await db.query<StoredSession>(sql, [hashOf(secret)])).rows[0];
}

export async function listSessions(db: Queryable): Promise<StoredSession[]> {
  const sql = `select ${COLUMNS} from console_sessions where expires_at > now() order by created_at`;
  return (await db.query<StoredSession>(sql)).rows;
}

export async function endSession(db: Database, secret: string): Promise<void> {
  await db.transaction(async (tx) => {
    const sql = `delete from console_sessions where secret_hash = $1 returning ${COLUMNS}`;
    const [ended] = (await tx.query<StoredSession>(sql, [hashOf(secret)])).rows;
    if (ended) await audit(tx, { actor: actorOf(ended), tenantId: null, action: "session.ended", detail: {} });
  });
}

/** Ends every session of the person with this name or subject, and says how many there were. */
export async function deleteSessionsOf(tx: Queryable, person: string): Promise<number> {
  const sql = "delete from console_sessions where lower(name) = lower($1) or subject = $1";
  return (await tx.query(sql, [person])).rowCount ?? 0;
}

export async function deleteExpiredSessions(db: Queryable): Promise<void> {
  await db.query("delete from console_sessions where expires_at <= now()");
}
