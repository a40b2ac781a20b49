/**
 * Who pays. Each is a text column of a call, and has the same name in events, in filters and in the `llm_usage`
 * view. `docs/development.md` says how to add one.
 */
export const OWNER_FIELDS = [
  "tenant_id",
  "project_id",
  "user_id",
  "session_id",
  "agent_name",
  "agent_id",
  "service",
  "environment",
  "endpoint",
  "sprint_id",
  "feature",
  "operation",
  "task_type",
  "task_id",
  "job_type",
  "node",
  "request_id",
  "actor_type",
  "actor_id",
  "service_version",
] as const;

export type OwnerField = (typeof OWNER_FIELDS)[number];

const FIELDS: ReadonlySet<string> = new Set(OWNER_FIELDS);

export const isOwnerField = (name: string): name is OwnerField => FIELDS.has(name);

/**
 * `tag.<key>` comes from `spanledger.tag.<key>`, and `saving.<key>` from `spanledger.saving.<key>`.
 * `reservation_id` names no owner, but is handed down like one, so that the calls below a span settle its reservation.
 * So is `billing`, which says whether a subscription pays for them.
 * `filler.<attribute>` says that the attribute held a filler, which passes down a trace as the owner would have.
 */
export type OwnerKey =
  OwnerField | `tag.${string}` | `saving.${string}` | `filler.${string}` | "reservation_id" | "billing";

/** What descendants inherit. `operation` here is `spanledger.operation` only. */
export type Owners = { [key in OwnerKey]?: string };
