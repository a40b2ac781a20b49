// Lets a client that got no answer send a change again, without the change being made twice.

import { createHash } from "node:crypto";
import type { FastifyReply } from "fastify";
import { UserError } from "../errors.ts";
import { JsonText, toJson } from "../json.ts";
import type { Queryable } from "../postgres/database.ts";
import { onBehalfOf, requester } from "../tenants/requester.ts";
import type { RouteInput } from "./route.ts";

export const IDEMPOTENCY_KEY_LENGTH_MAX = 255;
const KEPT = "interval '24 hours'";
/** A request that has not ended by then is taken to have died with its replica. */
const RUNNING_MAX = "interval '10 minutes'";

interface FirstTry {
  readonly is_same: boolean;
  readonly state: "running" | "answered" | "broken";
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly answer: string;
}

const hashOf = (...parts: unknown[]): Buffer => createHash("sha256").update(JSON.stringify(parts)).digest();

/** A refusal has changed nothing. After any other failure, the change may have been committed. */
const isRefusal = (error: unknown): boolean => error instanceof UserError && error.status < 429;

async function replay(db: Queryable, id: Buffer, request: Buffer, reply: FastifyReply): Promise<JsonText> {
  const { rows } = await db.query<FirstTry>(
    `select request = $2 as is_same, status, headers, answer,
       case when state = 'running' and created_at < now() - ${RUNNING_MAX} then 'broken' else state end as state
     from idempotency_keys where id = $1`,
    [id, request],
  );
  const [first] = rows;
  if (!first || first.state === "running") {
    throw new UserError("still_running", "An earlier try is still being saved. Try again in a moment.", 409);
  }
  if (first.state === "broken") {
    const message = "An earlier try broke off, and may have been saved. Look for it before you save this anew.";
    throw new UserError("outcome_unknown", message, 409);
  }
  if (!first.is_same) {
    const message =
      "An earlier try was saved, with other values, so this one was not. Look for it before you save this anew.";
    throw new UserError("idempotency_key_reused", message, 422);
  }
  reply.code(first.status).headers({ ...first.headers, "idempotent-replayed": "true" });
  return new JsonText(first.answer);
}

/** Runs a handler with a JSON answer at most once for each caller's `Idempotency-Key`, and always if there is none. */
export async function handleOnce(
  db: Queryable,
  { caller, request, reply }: RouteInput<unknown, unknown, unknown>,
  handle: () => unknown,
): Promise<unknown> {
  const key = request.headers["idempotency-key"];
  if (key === undefined) return handle();
  if (key.length === 0 || key.length > IDEMPOTENCY_KEY_LENGTH_MAX) {
    const message = `Idempotency-Key must have 1 to ${IDEMPOTENCY_KEY_LENGTH_MAX} characters, such as a random UUID.`;
    throw new UserError("invalid_input", message);
  }
  const id = hashOf(caller.keyId, caller.name, caller.role, caller.tenantId, key);
  const asked = hashOf(request.method, request.url, request.body);
  await db.query(`delete from idempotency_keys where created_at < now() - ${KEPT}`);
  const claim = "insert into idempotency_keys (id, request) values ($1, $2) on conflict do nothing";
  if (!(await db.query(claim, [id, asked])).rowCount) return replay(db, id, asked, reply);
  try {
    // The work goes on if the client leaves, since that client is the one that will ask for the answer again.
    const answer = toJson(await onBehalfOf({ holder: requester().holder }, handle));
    await db.query(
      "update idempotency_keys set (state, status, headers, answer) = ('answered', $2, $3, $4) where id = $1",
      [id, reply.statusCode, JSON.stringify({ etag: reply.getHeader("etag") }), answer],
    );
    return new JsonText(answer);
  } catch (error) {
    const end = isRefusal(error) ? "delete from idempotency_keys" : "update idempotency_keys set state = 'broken'";
    // If the database is away the key stays taken, which is the safe side.
    await db.query(`${end} where id = $1`, [id]).catch(() => {});
    throw error;
  }
}

/** Drops the kept answers that hold a text, such as the id of a user who is being erased. Their keys stay taken. */
export async function forgetAnswersWith(db: Queryable, text: string): Promise<void> {
  const sql = "update idempotency_keys set state = 'broken', answer = null where strpos(answer, $1) > 0";
  await db.query(sql, [JSON.stringify(text).slice(1, -1)]);
}
