import type { FastifyReply } from "fastify";
import { type Caller, tenantScope } from "../access/caller.ts";

const callers = new WeakMap<FastifyReply, Caller>();

export const noteCaller = (reply: FastifyReply, caller: Caller): void => void callers.set(reply, caller);

/**
 * Says in a header which tenants a file covers: `all`, or `tenant=` and the percent-encoded id of the one. The columns
 * of released files cannot change, so they have no room for it.
 */
export function sayCoverage(reply: FastifyReply): void {
  const caller = callers.get(reply);
  if (!caller) return;
  const tenantId = tenantScope(caller, (reply.request.query as { tenant_id?: string }).tenant_id);
  reply.header("spanledger-tenants", tenantId === null ? "all" : `tenant=${encodeURIComponent(tenantId)}`);
}
